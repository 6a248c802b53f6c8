"""A plan, as a scenario. A lap is one pass through the forecast's periods."""

import dataclasses
import math
import threading
from collections.abc import Iterator
from functools import cache

import numpy as np

from .._base.errors import InputError
from .._base.frozen import Floats, Integers
from .._forecast.api import plan as make_plan
from .._forecast.model.demand import Demand, never_closes
from .._forecast.result import Plan
from .._records.log import Log
from .._solver.sizing import gallop
from .._tables.timeline import Counts
from .alignment import Alignment
from .customers import BATCH, Laws, Streams, batches, by_span
from .scenario import SETTLING, Cohort, Course, Layout, Replication, Scenario, lingering, long_run
from .simulator import KEEP, Parameters, Setup, Simulator, Span


def mean_service_time(plan: Plan) -> float:
    """The mean over all arrivals."""
    forecast = plan.forecast
    if not forecast.arrivals.any():
        raise InputError("arrivals: are all 0, so there is nothing to simulate")
    return float(np.average(forecast._service_times, weights=forecast.arrivals))


def best_fixed_crew(plan: Plan) -> Plan | None:
    """The plan with the smallest crew that meets the targets in all the periods in which this one is open."""
    forecast, is_open = plan.forecast, (plan.forecast.arrivals > 0) | (plan.servers > 0)
    if not forecast._has_targets or forecast.shifts or forecast.schedule:  # shifts have prices of their own
        return None

    @cache
    def fixed(crew: int) -> Plan:
        return make_plan(dataclasses.replace(forecast, servers=crew * is_open))

    peak = int(plan.servers.max())
    load = float((forecast._expected * forecast._service_times).max() / forecast.period)
    least, most = max(int(forecast._least[is_open].max()), 1), int(forecast._most[is_open].min())
    if forecast.max_servers is None:
        most = max(peak, int(4 * load) + 20)
    if least > most:
        return None
    crew = gallop.first(lambda size: bool(fixed(size).overall["meets_targets"]), least, most, peak)
    return fixed(crew) if crew <= most else None


class PlanScenario(Scenario):
    """One station, whose crew follows a timetable."""

    subject = "plan"

    def __init__(self, plan: Plan, laws: Laws) -> None:
        forecast = plan.forecast
        self.plan, self.laws, self.demand = plan, laws, Demand.of(forecast)
        self.unit, self.costless = forecast.time_unit, False
        self.is_open = (forecast.arrivals > 0) | (plan.servers > 0)
        crews = np.unique(plan.servers[self.is_open])
        self.crew, most = int(crews[0]) if len(crews) == 1 else None, int(crews[-1])
        exact = {**plan.overall, "cost": plan.cost, "loss_probability": 0}
        self.everyone, by_class = Cohort("", None, forecast.targets, exact, vars(plan)), plan.classes
        self.classes = [
            Cohort(each.name, number, each.targets, by_class[each.name]["overall"], by_class[each.name])
            for number, each in enumerate(self.demand.classes)
        ]
        spans, rows = zip(*self._spans(), strict=True)
        self._timetable, self._rows = np.array(spans, float), np.array(rows)
        self.timed = np.isin(np.arange(len(self.is_open)), Span(*self._timetable.T).period)  # has a tally
        self.may_diverge = never_closes(self.demand, plan.servers) and laws.patience is None
        terms = Parameters(
            finishing=not self.demand.hand_over,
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
            owed=tuple(each.targets.get("within", 0) for each in self.classes) or (0,),
        )
        self._lap_size = forecast._expected.sum() + len(spans)  # a span is as much work as a customer
        settling = SETTLING * lingering(laws.service) / (len(self.is_open) * forecast.period)
        self.least_size = self._lap_size * (max(5, settling) if forecast.cyclic else 1)

    def _spans(self) -> Iterator[tuple[Span, int]]:
        """The periods and the closures, each with the row of the forecast that it is or follows.

        With no last crew, a backlog waits through closed time.
        """
        demand, servers, n = self.demand, self.plan.servers, len(self.is_open)
        paces = np.ones(n) if self.laws.service.has_own_mean else demand.service_time / self.laws.service.mean
        last = int(np.flatnonzero(self.is_open)[-1])  # the latest open period, which wraps round
        slot = 0
        for row in range(n):
            last = row if self.is_open[row] else last
            closure = Span(0, paces[last], KEEP, n, closed=servers[last] > 0)
            period = Span(0, paces[row], servers[row], row) if last == row or not closure.closed else closure
            for span, slots in (period, 1), (closure, demand.gap[row]):
                if slots:
                    slot += slots
                    yield span._replace(ends=slot * demand.period), row
        if not demand.cyclic:
            yield Span((slot + 1) * demand.period, paces[last], KEEP, n, closed=True), n - 1

    def instability(self) -> str:
        """A cyclic plan is unstable if the model says so, unless observed services are shorter."""
        longer = self.laws.service.mean >= mean_service_time(self.plan)
        unstable = self.may_diverge and longer and self.everyone.exact["mean_wait"] == math.inf
        return "more work arrives in a cycle than its crews can do" if unstable else ""

    def replicate(self, size: float, streams: Streams, cancel: threading.Event) -> Replication:
        cyclic, spans = self.demand.cyclic, len(self._timetable)
        laps = 5 * math.ceil(size / self._lap_size / 5) if cyclic else math.ceil(size / self._lap_size)
        classify = self._classes_at if self.classes else None
        customers = batches(self._arrivals(laps, streams), self.laws, streams, classify)
        simulator = Simulator(self.setup, self._timetable, customers, streams.crew, cancel)
        return long_run(simulator, laps // 5 * spans) if cyclic else Replication(simulator.run(laps * spans))

    def _arrivals(self, laps: int, streams: Streams) -> Iterator[Floats]:
        """Poisson arrivals for these laps. Each day of each lap has a gamma factor of its own."""
        demand, spans = self.demand, Span(*self._timetable.T)
        rows = np.asarray(spans.period, np.int64)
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

    def _classes_at(self, times: Floats, rng: np.random.Generator) -> Integers:
        ends = self._timetable[:, 0]
        return self.draw_classes(self._rows[ends.searchsorted(times % ends[-1], "right")], rng)

    def draw_classes(self, periods: Counts, rng: np.random.Generator) -> Integers:
        classes, left = np.zeros(len(periods), np.int32), rng.random(len(periods))
        for each in self.demand.classes[:-1]:
            left -= each.share[periods]
            classes += left >= 0
        return classes

    def lay_out(self, log: Log) -> Layout:
        return Alignment(log, self.plan.forecast, self.is_open, float(self._timetable[-1, 0])).layout()

    def course(self, layout: Layout) -> Course:
        """A cyclic plan goes on for a lap that the log does not cover, to serve those who are left."""
        day, seen = layout.day, layout.seen
        if self.demand.cyclic:
            day, seen = (
                np.vstack([day, np.full_like(day[0], day.max())]),
                np.vstack([seen, np.zeros_like(seen[0])]),
            )
        timetable = np.tile(self._timetable, (len(day), 1))
        ends, period = Span._fields.index("ends"), Span._fields.index("period")
        periods = timetable[:, period].astype(np.int64)
        timetable[:, ends] += np.repeat(np.arange(len(day)) * self._timetable[-1, ends], len(self._rows))
        timetable[:, period] = np.arange(len(timetable))
        return Course(timetable, periods, day[:, self._rows].ravel(), seen[:, self._rows].ravel())
