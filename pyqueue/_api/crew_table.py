"""The rows of `pyqueue crews`."""

import math
from contextlib import suppress
from functools import partial
from typing import Any

from .._base.backend import use_fortran
from .._base.errors import InputError, Overflow, warn
from .._models import Model
from .._models.station import RateControl, ServerControl
from .._solver import service
from .._solver.choose import kind_of
from .._solver.sizing import cheapest
from .._solver.sizing.crews import CrewChoice, FixedCrews
from .._solver.solution import Solution, TooLong, Unstable
from .._solver.station.attempt import NoCost, attempt
from .._solver.station.infinite import MOST_SERVERS
from .._solver.truncation.far_end import is_too_long
from .report.crews import OVERFLOWS, TOO_LONG, UNSTABLE, CrewRow

_SCREENFUL, _BELOW = 15, 5
_MOST_ROWS = 10_000


def rows(model: Model, first: int | None, last: int | None) -> list[CrewRow]:
    """A row for each crew, or rate, from `first` to `last`; by default, a screenful around the best."""
    if first is not None and last is not None and last < first:
        raise InputError(f"LAST: is {last:,}, below FIRST, {first:,}")
    if isinstance(model, ServerControl):
        return _crews(model, first, last)
    if isinstance(model, RateControl):
        return _rates(model, first or 0, math.inf if last is None else last)
    raise InputError("`crews` is for one station; for a tandem, use `pyqueue solve --crew 3,4`")


def _crews(model: ServerControl, first: int | None, last: int | None) -> list[CrewRow]:
    def fixed_crew(*arguments: Any) -> Solution:  # only a start-up delay needs the model's own solver
        return kind_of(model, None).fixed_crew(*arguments)

    if model.startup_time and model.discount_rate:
        kind_of(model, None)  # says now if there is no compiled core
    crews = FixedCrews(model, fixed_crew, use_fortran(None))
    marks = _marks(crews)
    shown = _shown(crews, list(marks.values()), first, last)
    pay = crews.pay(shown[-1])
    return [
        _row(crews, crew, float(pay[crew]))._replace(marks=tuple(m for m, at in marks.items() if at == crew))
        for crew in shown
    ]


def _marks(crews: FixedCrews) -> dict[str, int]:
    """The crews of interest by their marks. The one that `fixed_crew` would choose comes last."""
    demands, found = crews.model.targets.demands, dict[str, CrewChoice | None]()

    def best(finding: cheapest.Finding) -> CrewChoice | None:
        if finding.best and finding.unproved:
            warn(f"the search stopped early, and could not rule out a crew of {finding.unproved[0]:,}")
        return finding.best

    if not crews.model._costless:
        with suppress(InputError):  # no crew is the cheapest if larger ones are free
            found["cheapest"] = best(cheapest.cheapest(crews, {}))
    if demands:
        found["smallest that meets the targets"] = smallest = best(cheapest.smallest(crews, demands))
        if smallest is None:
            warn(cheapest.out_of_reach(crews))
        elif (
            found.get("cheapest") and (both := best(cheapest.cheapest(crews, demands))) not in found.values()
        ):
            found["cheapest that meets the targets"] = both
    return {mark: choice.crew for mark, choice in found.items() if choice}


def _shown(crews: FixedCrews, marked: list[int], first: int | None, last: int | None) -> range:
    """The crews to list. Unless told, they start a little below the marked ones, or at the load."""
    model = crews.model
    least, most = model.min_servers, MOST_SERVERS if model.max_servers is None else model.max_servers
    for name, crew in (("FIRST", first), ("LAST", last)):
        if crew is not None and not least <= crew <= most:
            raise InputError(f"{name}: is {crew:,}, but the crew must be from {least:,} to {most:,}")
    if first is None:
        most = int(min(max([model.capacity, least, *marked]), most))
        centre = marked[-1] if marked else int(min(crews.load, most)) + _BELOW
        near = [crew for crew in marked if abs(crew - centre) < _SCREENFUL - 1] or [centre]
        lowest = max(least, min([1, most, *near]))
        first = max(lowest, min(min(near) - _BELOW, most - _SCREENFUL + 1), max(near) - _SCREENFUL + 1)
    if last is None:
        last = min(first + _SCREENFUL - 1, most)
    if last - first >= _MOST_ROWS:
        raise InputError(f"FIRST to LAST: are {last - first + 1:,} crews, past the limit of {_MOST_ROWS:,}")
    return range(first, last + 1)


def _row(crews: FixedCrews, crew: int, pay: float) -> CrewRow:
    model, demands = crews.model, crews.model.targets.demands
    met, limit = crews.choice(crew, demands).met, crews.rule(crew)
    found = crews.unpaid(crew, limit)
    cost = crews.cost(crew, limit, pay)
    if not isinstance(found, Solution) or found.no_steady_state:
        known = cost if cost < math.inf else None
        return CrewRow(crew, known, meets_targets=met and bool(demands), trouble=_trouble(found))
    level, steady = None, crews.servers.long_run(found).steady_state
    if "within" in model.targets:
        level = service.level(crews.servers, found, model.targets["within"], crews.fortran)
    return CrewRow(crew, cost, steady, level, met)


def _trouble(found: Solution | NoCost) -> str:
    """The note for a crew that has no steady state to show."""
    if isinstance(found, Solution):
        return TOO_LONG if is_too_long(found.no_steady_state) else UNSTABLE
    return {Unstable: UNSTABLE, TooLong: TOO_LONG, Overflow: OVERFLOWS}[type(found)]


def _rates(model: RateControl, lowest: float, highest: float) -> list[CrewRow]:
    solver, table = kind_of(model, None), []
    best = solver.best_crew().best
    for rate in sorted(rate for rate in model.service_rates.tolist() if lowest <= rate <= highest):
        found = attempt(partial(solver.fixed_crew, rate))
        row = CrewRow(
            rate, trouble=_trouble(found), marks=("cheapest",) if best and best.crew == rate else ()
        )
        if isinstance(found, Solution):
            steady = None if found.no_steady_state else solver.long_run(found).steady_state
            row = row._replace(cost=found.cost, steady=steady, meets_targets=steady is not None)
        table.append(row)
    if not table:
        raise InputError("FIRST to LAST: holds none of service_rates")
    return table
