"""A rule or a fixed crew of `ServerControl`, as a scenario."""

import math
import threading
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from .._api.result import Result
from .._base.errors import InputError
from .._base.frozen import Floats, Integers
from .._models.station import ServerControl
from .._records.log import Log
from .._report import words
from .customers import Batch, Laws, Streams, batches, in_unit, poisson
from .scenario import GROUPS, SETTLING, Replay, Replication, Scenario, lingering, long_run
from .simulator import MAX_PRESENT, Parameters, Setup, Simulator, Span, Totals, added, stacked

_STEADY = ("wait_probability", "abandon_probability", "loss_probability", "mean_wait", "mean_in_system")


class RuleScenario(Scenario):
    """The long run of one station, whose crew follows a `Result`."""

    def __init__(self, result: Result, model: ServerControl, laws: Laws) -> None:
        self.result, self.model, self.laws = result, model, laws
        self.unit, self.targets, self.costless = model.time_unit, model.targets, model._costless
        self.crew = int(result.crew) if isinstance(result.crew, int | float) else None
        self.setup = self._setup()
        self.may_diverge = laws.patience is None and self.setup.terms.capacity == math.inf
        self.exact = self._exact()
        self._arrival_rate = self._mean_arrival_rate()
        longest = max(lingering(laws.service), lingering(laws.startup), model.review_time or 0)
        self.least_size = SETTLING * longest * self._arrival_rate

    def _setup(self) -> Setup:
        model, startup = self.model, self.laws.startup
        policy = _table(self.result.policy if self.crew is None else self.crew)
        admit = _table(1 if self.result._admit is None or model.review_time else self.result._admit)
        most, capacity = int(policy.max()), model.capacity
        if self.crew is not None and model.waiting_room is not None:
            capacity = self.crew + model.waiting_room
        terms = Parameters(
            capacity=capacity,
            waiting_cost=model.waiting_cost,
            lost_cost=model.lost_customer_cost,
            abandonment_cost=model.abandonment_cost,
            start_cost=model.start_cost or 0,
            stop_cost=model.stop_cost or 0,
            review_time=math.inf if policy.size == admit.size == 1 else model.review_time or 0,
            delayed=startup is not None,
            within=model.targets.get("within", 0),
            service_rate=1 / self.laws.service.mean,
            reserve=0 if startup is None else most,
        )
        draw = (startup or self.laws.service).draw
        return Setup(terms, policy, admit, model._wages(most), cache(model._by_state), draw, periods=1)

    def _exact(self) -> dict[str, float]:
        result, found = self.result, {}
        with suppress(InputError):  # there may be no steady state, and a reviewed rule has no service level
            found = {name: getattr(result.steady_state, name) for name in (*_STEADY, "utilisation")}
            found["cost"] = result.average_cost
            if "within" in self.model.targets:
                found["service_level"] = result.service_level(self.model.targets["within"])
        return found

    def _mean_arrival_rate(self) -> float:
        """In the model's steady state or, if it has none with arrivals, the highest of its states."""
        rates, mean = self.model._by_state(len(self.result.policy) - 1)[0], 0.0
        if math.isfinite(self.exact.get("mean_in_system", math.nan)):
            mean = rates @ self.result.steady_state.probabilities.reshape(len(rates), -1).sum(axis=1)
        return float(mean or rates.max())

    def instability(self) -> str:
        if not self.may_diverge or (self.exact and self.laws.service.observed is None):
            return ""  # the load is the model's own, which has a steady state
        return self._excess(self.model._by_state(MAX_PRESENT)[0][-1])

    def overload(self, log: Replay) -> str:
        """A short log may be one burst, which says nothing of the load."""
        count = len(log.times)
        return self._excess((count - 1) / log.times[-1]) if self.may_diverge and count >= 100 else ""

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

    def lay_out(self, log: Log) -> Replay:
        if not log.times[-1]:
            raise InputError(f"{log.name}: all its customers come at one instant, so no time passes")
        times, parts = in_unit(log.times, self.model.time_unit), min(GROUPS, math.isqrt(len(log.times)))
        note = (
            f"They are replayed in order, from an empty start: {words.figure((len(times) - 1) / times[-1])} "
            f"{words.per(self.unit)}, where the model has {words.figure(self._arrival_rate)}."
        )
        return Replay(np.arange(len(times)), times, np.ones((parts, 1), bool), note)

    def replay(
        self, log: Replay, customers: Iterator[Batch], streams: Streams, cancel: threading.Event
    ) -> Totals:
        """The run lasts for one mean gap past the last arrival. Those still there are then followed out."""
        parts, count = len(log.seen), len(log.times)
        timetable = np.array([Span(log.times[-1] * count / (count - 1) / parts)], float)

        def by_state(last: int) -> tuple[Floats, Floats]:
            return np.ones(last + 1), self.setup.by_state(last)[1]

        simulator = Simulator(
            self.setup._replace(by_state=by_state), timetable, customers, streams.crew, cancel
        )
        groups = [simulator.run(1) for _ in range(parts)]
        return stacked([*groups[:-1], added([groups[-1], simulator.close()])])


def _table(rows: ArrayLike) -> Integers:
    """A policy or an admission rule as the kernel takes it: a column for each number of servers ready."""
    array = np.array(rows, np.int32, order="C", ndmin=1)
    return array.reshape(len(array), -1)
