"""A plan, as a scenario. A lap is one pass through the forecast's periods."""

import dataclasses
import math
import threading
from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError
from .._base.frozen import Floats
from .._forecast.api import plan as make_plan
from .._forecast.model.demand import Demand, never_closes
from .._forecast.result import Plan
from .._records.log import Log
from .._solver.sizing import gallop
from .alignment import align
from .customers import BATCH, Batch, Laws, Streams, batches, by_span
from .scenario import GROUPS, SETTLING, Replay, Replication, Scenario, lingering, long_run
from .simulator import KEEP, OVER_TIME, Parameters, Setup, Simulator, Span, Totals, added, stacked


def mean_service_time(plan: Plan) -> float:
    """The mean over all arrivals."""
    forecast = plan.forecast
    if not forecast.arrivals.any():
        raise InputError("arrivals: are all 0, so there is nothing to simulate")
    return float(np.average(forecast._service_times, weights=forecast.arrivals))


def best_fixed_crew(plan: Plan) -> Plan | None:
    """The plan with the smallest crew that meets the targets in all the periods in which this one is open."""
    forecast, is_open = plan.forecast, (plan.forecast.arrivals > 0) | (plan.servers > 0)
    if not forecast.targets.demands or forecast.shifts:  # shifts have prices of their own
        return None

    @cache
    def fixed(crew: int) -> Plan:
        return make_plan(dataclasses.replace(forecast, servers=crew * is_open))

    peak = int(plan.servers.max())
    load = float((forecast.arrivals * forecast._service_times).max() / forecast.period)
    most = max(peak, int(4 * load) + 20) if forecast.max_servers is None else forecast.max_servers
    crew = gallop.first(
        lambda size: bool(fixed(size).meets_targets.all()), max(forecast.min_servers, 1), most, peak
    )
    return fixed(crew) if crew <= most else None


class PlanScenario(Scenario):
    """One station, whose crew follows a timetable."""

    def __init__(self, plan: Plan, laws: Laws) -> None:
        forecast = plan.forecast
        self.plan, self.laws, self._demand = plan, laws, Demand.of(forecast)
        self.unit, self.targets, self.costless = forecast.time_unit, forecast.targets, False
        self.is_open = (forecast.arrivals > 0) | (plan.servers > 0)
        crews = np.unique(plan.servers[self.is_open])
        self.crew, most = int(crews[0]) if len(crews) == 1 else None, int(crews[-1])
        self.exact = {**plan.overall, "cost": plan.cost, "loss_probability": 0}
        self._timetable = np.array(self._spans(), float)
        self.timed = np.isin(np.arange(len(self.is_open)), Span(*self._timetable.T).period)  # has a tally
        self.may_diverge = never_closes(self._demand, plan.servers) and laws.patience is None
        terms = Parameters(
            finishing=not self._demand.hand_over,
            within=forecast.targets.get("within", 0),
            service_rate=1 / laws.service.mean,
            reserve=most,
        )
        self.setup = Setup(
            terms,
            policy=np.zeros((1, 1), np.int32),
            admit=np.ones((1, 1), np.int32),
            wage=np.zeros(most + 1),
            by_state=lambda last: (np.ones(last + 1), np.zeros(last + 1)),
            draw=np.random.Generator.random,
            periods=len(self.is_open),
        )
        self._lap_size = forecast.arrivals.sum() + len(
            self._timetable
        )  # a span is as much work as a customer
        settling = SETTLING * lingering(laws.service) / (len(self.is_open) * forecast.period)
        self.least_size = self._lap_size * (max(5, settling) if forecast.cyclic else 1)

    def _spans(self) -> list[Span]:
        """The periods and the closures. With no last crew, a backlog waits through closed time."""
        demand, servers, n = self._demand, self.plan.servers, len(self.is_open)
        is_scaled = self.laws.service.observed is None
        paces = demand.service_time / self.laws.service.mean if is_scaled else np.ones(n)
        last = int(np.flatnonzero(self.is_open)[-1])  # the latest open period, which wraps round
        spans, slot = [], 0
        for row in range(n):
            last = row if self.is_open[row] else last
            closure = Span(0, paces[last], KEEP, n, closed=servers[last] > 0)
            period = Span(0, paces[row], servers[row], row) if last == row or not closure.closed else closure
            for span, slots in (period, 1), (closure, demand.gap[row]):
                if slots:
                    slot += slots
                    spans.append(span._replace(ends=slot * demand.period))
        if not demand.cyclic:
            spans.append(Span((slot + 1) * demand.period, paces[last], KEEP, n, closed=True))
        return spans

    def instability(self) -> str:
        """A cyclic plan is unstable if the model says so, unless observed services are shorter."""
        longer = self.laws.service.mean >= mean_service_time(self.plan)
        unstable = self.may_diverge and longer and self.exact["mean_wait"] == math.inf
        return "more work arrives in a cycle than its crews can do" if unstable else ""

    def replicate(self, size: float, streams: Streams, cancel: threading.Event) -> Replication:
        cyclic, spans = self._demand.cyclic, len(self._timetable)
        laps = 5 * math.ceil(size / self._lap_size / 5) if cyclic else math.ceil(size / self._lap_size)
        customers = batches(self._arrivals(laps, streams), self.laws, streams)
        simulator = Simulator(self.setup, self._timetable, customers, streams.crew, cancel)
        return long_run(simulator, laps // 5 * spans) if cyclic else Replication(simulator.run(laps * spans))

    def _arrivals(self, laps: int, streams: Streams) -> Iterator[Floats]:
        """Poisson arrivals for these laps. Each day of each lap has a gamma factor of its own."""
        demand, spans = self._demand, Span(*self._timetable.T)
        rows: NDArray[np.intp] = np.asarray(spans.period, np.intp)
        ends = np.asarray(spans.ends)
        expected = np.append(demand.arrivals, 0)[rows]
        day = np.append(np.cumsum(np.diff(demand.day, prepend=demand.day[0]) != 0), 0)[rows]
        at_once, variance = math.ceil(8 * BATCH / self._lap_size), demand.forecast_error**2
        for first in range(0, laps, at_once):
            starts = np.arange(first, min(first + at_once, laps)) * ends[-1]
            shape = len(starts), int(day.max()) + 1
            factors = streams.factors.gamma(1 / variance, variance, shape) if variance else np.ones(shape)
            edges = np.append(starts[0], np.add.outer(starts, ends))
            yield from by_span(streams.arrivals, edges, (expected * factors[:, day]).ravel())

    def lay_out(self, log: Log) -> Replay:
        return align(log, self.plan.forecast, self.is_open, float(self._timetable[-1, 0]))

    def replay(
        self, log: Replay, customers: Iterator[Batch], streams: Streams, cancel: threading.Event
    ) -> Totals:
        """Time counts only where the log covers it. A cyclic plan goes on until all have left."""
        simulator = Simulator(self.setup, self._timetable, customers, streams.crew, cancel)

        def lap(seen: NDArray[np.bool_]) -> Totals:
            totals = simulator.run(len(self._timetable))
            totals.sums[:-1][~seen, OVER_TIME] = 0
            return totals

        groups = [added(map(lap, part)) for part in np.array_split(log.seen, min(GROUPS, len(log.seen)))]
        if self._demand.cyclic:
            rest = added([simulator.run(len(self._timetable)), simulator.close()])
            rest.sums[:, OVER_TIME] = 0
            groups[-1] = added([groups[-1], rest])
        return stacked(groups)
