"""A part of a forecast that can be scheduled by itself, which is usually one working day."""

import numpy as np

from ..model.demand import Demand
from ..model.forecast import Forecast
from ..staffing.limits import Limits
from ..staffing.problem import Problem
from .candidates import candidates
from .days import OpenHours
from .teams import Teams


class Part:
    """The open periods of one part, what must hold in them, and the candidate shifts that may cover them.

    `periods` holds the periods' numbers in the forecast. All else counts periods by their places in it:
    `working[i]` lists the candidates that are on duty in `periods[i]`.
    """

    def __init__(self, forecast: Forecast, whole: Demand, openings: list[OpenHours], name: str = "") -> None:
        runs = [each.periods for each in openings]
        self.forecast, self.periods = forecast, np.concatenate(runs)
        self.problem = Problem.of(whole, Limits.of(forecast), runs, openings[0].never_closes, name)
        self.candidates = candidates(forecast, openings)
        self.costs = np.array([each.cost for each in self.candidates])
        self.teams = Teams(forecast, self.candidates) if forecast.teams else None
        self.has_fixed_team = any(team.people for team in forecast._teams)
        working: dict[int, list[int]] = {period: [] for period in self.periods.tolist()}
        self.by_shift_and_day: dict[tuple[int, int], list[int]] = {}
        for column, each in enumerate(self.candidates):
            self.by_shift_and_day.setdefault((each.shift, each.day), []).append(column)
            for period in each.working.tolist():
                working[period].append(column)
        self.working = [np.array(columns, np.int64) for columns in working.values()]
        self.size = sum(map(len, self.working))  # the periods worked, over all the candidates
