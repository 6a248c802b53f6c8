"""A rule or a fixed crew of `ServerControl`, as a scenario."""

import math
import threading
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._api.result import Result
from .._base.errors import InputError
from .._base.frozen import Floats, Integers
from .._models.station import ServerControl
from .._records.log import Log
from .._report import words
from .._tables.timeline import DAY
from .customers import Laws, Streams, batches, in_unit, poisson
from .estimates import LEAST_GROUPS
from .scenario import (
    GROUPS,
    SETTLING,
    Cohort,
    Course,
    Layout,
    Placed,
    Replication,
    Scenario,
    lingering,
    long_run,
)
from .simulator import MAX_PRESENT, Parameters, Setup, Simulator, Span

_STEADY = ("wait_probability", "abandon_probability", "loss_probability", "mean_wait", "mean_in_system")
_MOST_CONTROLLED = 2  # a service's standard deviation over its mean; past this, the surplus is too skewed
_BURST = 100  # a log of fewer customers may be one burst, which says nothing of the rate
_WINDOWS, _LONGEST_WINDOW = (
    24,
    3600,
)  # a log's rate is measured in so many windows, of at most so many seconds
_BEYOND_CHANCE = 5  # standard deviations
_TOLERATED = 0.05  # the departure from a steady rate that is not worth a word, as a share of the rate


class RuleScenario(Scenario):
    """The long run of one station, whose crew follows a `Result` or else the model's rule in use."""

    def __init__(self, model: ServerControl, laws: Laws, result: Result | None, in_use: bool = False) -> None:
        """`result` gives the exact figures. Only the rule in use can do without them."""
        self.result, self.model, self.laws = result, model, laws
        self.unit, self.costless = model.time_unit, model._costless
        self.crew = int(result.crew) if result is not None and isinstance(result.crew, int | float) else None
        if in_use or result is None:
            self.subject, self.setup = "rule in use", self._setup(model._rule_table(), 1, model._hold)
        else:
            admit = 1 if result._admit is None or model.review_time else result._admit
            self.subject = "rule" if self.crew is None else "crew"
            self.setup = self._setup(result.policy if self.crew is None else self.crew, admit, 0)
        self.may_diverge = laws.patience is None and self.setup.terms.capacity == math.inf
        self.everyone = Cohort("", None, model.targets, self._exact(), {})
        self.has_control = laws.service.variation <= _MOST_CONTROLLED
        self._arrival_rate = self._mean_arrival_rate()
        delays = (
            lingering(laws.service),
            lingering(laws.startup),
            model.review_time or 0,
            self.setup.terms.hold,
        )
        self.least_size = SETTLING * max(delays) * self._arrival_rate

    def _setup(self, crews: ArrayLike, admits: ArrayLike, hold: float) -> Setup:
        model, startup, policy, admit = self.model, self.laws.startup, _table(crews), _table(admits)
        most, capacity = int(policy.max()), model.capacity
        if policy.size == 1 and model.waiting_room is not None:
            capacity = most + model.waiting_room
        terms = Parameters(
            capacity=capacity,
            waiting_cost=model.waiting_cost,
            lost_cost=model.lost_customer_cost,
            abandonment_cost=model.abandonment_cost,
            start_cost=model.start_cost or 0,
            stop_cost=model.stop_cost or 0,
            spares=math.inf if model._machines is None else model.capacity - model._machines,
            review_time=math.inf if policy.size == admit.size == 1 else model.review_time or 0,
            hold=hold if policy.size > 1 else 0,
            delayed=startup is not None,
            within=model.targets.get("within", 0),
            service_rate=1 / self.laws.service.mean,
            reserve=0 if startup is None else most,
        )
        draw = (startup or self.laws.service).draw
        return Setup(terms, policy, admit, model._wages(most), cache(model._by_state), draw, periods=1)

    def _exact(self) -> dict[str, float]:
        result, found = self.result, {}
        if result is None:
            return {}
        with suppress(InputError):  # there may be no steady state, and a reviewed rule has no service level
            names = *_STEADY, "utilisation", *["availability"] * (self.model._machines is not None)
            found = {name: getattr(result.steady_state, name) for name in names}
            found["cost"] = result.average_cost
            if "within" in self.model.targets:
                found["service_level"] = result.service_level(self.model.targets["within"])
        return found

    def _mean_arrival_rate(self) -> float:
        """In the model's steady state or, if it has none with arrivals, the highest of its states."""
        result, mean = self.result, 0.0
        rates = self.model._by_state(len(self.setup.policy if result is None else result.policy) - 1)[0]
        if result is not None and math.isfinite(self.everyone.exact.get("mean_in_system", math.nan)):
            mean = rates @ result.steady_state.probabilities.reshape(len(rates), -1).sum(axis=1)
        return float(mean or rates.max())

    def instability(self) -> str:
        if not self.may_diverge or (self.everyone.exact and not self.laws.service.has_own_mean):
            return ""  # the load is the model's own, which has a steady state
        return self._excess(self.model._by_state(MAX_PRESENT)[0][-1])

    def overload(self, log: Log) -> str:
        if not self.may_diverge or len(log.times) < _BURST:
            return ""
        return self._excess((len(log.times) - 1) / float(in_unit(log.times[-1], self.unit)))

    def _excess(self, arrival_rate: float) -> str:
        """Why a long queue only grows, if its load reaches the largest crew that the rule then wants."""
        crew, load = int(self.setup.policy[-1].max()), arrival_rate * self.laws.service.mean
        if not (load and self.setup.admit[-1].all()) or load < crew * (1 - 1e-12):
            return ""
        return f"its load is {words.figure(load)} (in servers), and a long queue has {crew:,}"

    def replicate(self, size: float, streams: Streams, cancel: threading.Event) -> Replication:
        if not self._arrival_rate:
            raise InputError("arrival_rate: no one arrives, so there is nothing to simulate")
        timetable = np.array([Span(size / self._arrival_rate / 5)], float)
        customers = batches(poisson(streams.arrivals), self.laws, streams)
        return long_run(Simulator(self.setup, timetable, customers, streams.crew, cancel), 1)

    def lay_out(self, log: Log) -> Layout:
        """A log lasts for one mean gap past its last arrival, and a history until its last row ends."""
        count = len(log.times)
        if log.into_row is not None:
            times = log.times + log.into_row[0]
            length = times[-1] - log.into_row[-1] + log.extent
        elif log.times[-1]:
            times, length = log.times, log.times[-1] * count / (count - 1)
        else:
            raise InputError(f"{log.name}: all its customers come at one instant, so no time passes")
        in_days = round(length / DAY) >= LEAST_GROUPS
        parts = round(length / DAY) if in_days else min(GROUPS, math.isqrt(count))
        ends = np.append(np.arange(1, parts) * (DAY if in_days else length / parts), length)

        def place(moved: Any) -> Placed:
            rows = np.argsort(due := times + moved, kind="stable")
            return Placed(rows, in_unit(due[rows], self.unit), np.zeros(count, np.int64))

        note = (
            f"They are replayed in order, from an empty start: {self._rate(count / length)} "
            f"{words.per(self.unit)}, where the model has {words.figure(self._arrival_rate)}."
        )
        day, seen = np.arange(parts)[:, None], np.ones((parts, 1), bool)
        unsteady = self._unsteadiness(times, length) if count >= _BURST else ""
        return Layout(in_unit(ends, self.unit), day, seen, place, [note], in_days, unsteady=unsteady)

    def _rate(self, per_second: float) -> str:
        return words.figure(per_second / in_unit(np.ones(1), self.unit)[0])

    def _unsteadiness(self, times: Floats, length: float) -> str:
        """How a log's rate departs from the model's, if by more than chance and by enough to matter.

        Poisson counts have a variance equal to their mean. Any more is the variance of the rate.
        """
        windows = max(_WINDOWS, round(length / _LONGEST_WINDOW))
        counts = np.histogram(times, windows, (0, length))[0]
        mean, window = counts.mean(), length / windows
        excess, chance = counts.var(ddof=1) - mean, math.sqrt((2 * mean**2 + mean) / (windows - 1))
        if excess > max(_BEYOND_CHANCE * chance, (_TOLERATED * mean) ** 2):
            low, high = (self._rate(count / window) for count in (counts.min(), counts.max()))
            return (
                f"The log's rate varies more than the model allows. Measured every "
                f"{words.duration(window, 'second')}, it runs from {low} to {high} {words.per(self.unit)}."
            )
        rates = self.model._by_state(int(min(self.model.capacity, 1000)))[0]
        expected = rates[0] * in_unit(np.array(length), self.unit)
        allowed = max(_BEYOND_CHANCE * math.sqrt(expected), _TOLERATED * expected)
        if (rates == rates[0]).all() and abs(len(times) - expected) > allowed:
            return (
                f"The log's rate is not the model's: set arrival_rate to {self._rate(len(times) / length)}."
            )
        return ""

    def course(self, layout: Layout) -> Course:
        timetable = np.array([Span(end, period=lap) for lap, end in enumerate(layout.ends)], float)
        return Course(timetable, np.zeros(len(timetable), np.int64), layout.day[:, 0], layout.seen[:, 0])


def _table(rows: ArrayLike) -> Integers:
    """A policy or an admission rule as the kernel takes it: a column for each number of servers ready."""
    array = np.array(rows, np.int32, order="C", ndmin=1)
    return array.reshape(len(array), -1)
