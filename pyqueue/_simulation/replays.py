"""Replays a log, or a history, through the scenarios that are compared.

What the records do not give is drawn: patience, missing durations, classes, and a history's times of arrival.
A short log is therefore replayed several times, and the passes are averaged.
"""

import math
import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base import checks
from .._base.errors import InputError
from .._base.frozen import Floats, Integers
from .._records.log import Log
from .._report import words
from . import runs
from .customers import NEVER, Batch, Law, Streams, in_unit, observed_law
from .runs import Outcome
from .scenario import GROUPS, Course, Scenario
from .simulator import OVER_TIME, Simulator, Tally, Totals, added


class Services(NamedTuple):
    """The law of service in a replay, and what the records say of each customer's, in the model's unit."""

    law: Law
    durations: Floats | None = None  # NaN for one who was not served
    means: Floats | None = None  # in a history, that of the customer's period

    @classmethod
    def of(cls, log: Log, law: Law, is_given: bool, unit: str | None) -> "Services":
        """A law that the caller gave overrides a log's durations, and gives a history's means their shape."""
        if log.durations is not None and not is_given:
            served = (log.durations > 0) & (True if log.gave_up is None else ~log.gave_up)
            if served.any():
                durations = in_unit(np.where(served, log.durations, np.nan), unit)
                return cls(observed_law("log", durations[served]), durations)
        if (
            log.mean_durations is not None
            and law.observed is None
            and (known := log.mean_durations > 0).any()
        ):
            means = in_unit(log.mean_durations, unit)
            mean = float(means[known].mean())
            return cls(law._replace(mean=mean, has_own_mean=True), means=np.where(known, means, mean))
        return cls(law)

    def describe(self, unit: str | None) -> str:
        if self.means is not None:
            return f"{self.law.describe(unit)}, with the history's mean in each period"
        return "the log's " * (self.durations is not None) + self.law.describe(unit)


class Replay:
    """A log, ready to be replayed through scenarios of one model or forecast."""

    def __init__(self, scenario: Scenario, log: Log, services: Services) -> None:
        self.log, self.layout, self._services, self._scenario = log, scenario.lay_out(log), services, scenario
        self._classes = _classes(log, scenario)
        self._passes = min(GROUPS, math.ceil(runs.FIRST_CUSTOMERS / len(log.times)))

    def notes(self) -> list[str]:
        """What was read, how it met the scenario, and what was drawn."""
        notes, durations = [*self.log.reading, *self.layout.notes], self._services.durations
        if self.log.is_spread:
            notes.append(
                "The arrivals of each row are spread at random within it, so shorter bursts are not seen, "
                "and a day that is close to its target may fall on the other side with another seed."
            )
        if durations is not None and (drawn := int(np.isnan(durations[self.layout.place(0).rows]).sum())):
            source = "these" if self._classes is None else "those of the same class"
            notes.append(
                f"For {words.count(drawn, 'customer')} with no service time, one is drawn from {source}."
            )
        if self._scenario.classes and self._classes is None:
            notes.append("The classes are drawn by their shares; name the log's own with columns.class.")
        return notes

    def run(self, scenarios: Sequence[Scenario], seed: int) -> list[Outcome]:
        """Replay the log. In each pass, all the scenarios get the same customers."""
        courses = [scenario.course(self.layout) for scenario in scenarios]

        def once(number: int, cancel: threading.Event) -> list[Totals]:
            customers = self._customers(Streams.of((seed, number)))
            return [
                _simulated(scenario, course, customers, Streams.of((seed, number)), cancel)
                for scenario, course in zip(scenarios, courses, strict=True)
            ]

        passes = runs.in_threads(once, self._passes, "pass through the log")
        totals = next(passes)
        for each in passes:
            totals = [added(pair) for pair in zip(totals, each, strict=True)]
        return [self._outcome(*each) for each in zip(scenarios, courses, totals, strict=True)]

    def _customers(self, streams: Streams) -> Batch:
        log, scenario, (law, durations, means) = self.log, self._scenario, self._services
        moved = (
            0 if log.into_row is None else log.extent * streams.arrivals.random(len(log.times)) - log.into_row
        )
        rows, times, periods = self.layout.place(moved)
        batch = Batch.drawn(times, scenario.laws, streams)
        classes = (
            scenario.draw_classes(periods, streams.classes) if self._classes is None else self._classes[rows]
        )
        work = batch.work if means is None else batch.work * (means[rows] / law.mean)
        if durations is not None:
            for number in range(len(scenario.classes) if self._classes is not None else 0):
                if len(pool := durations[(self._classes == number) & ~np.isnan(durations)]):
                    work[classes == number] = streams.service.choice(
                        pool, np.count_nonzero(classes == number)
                    )
            work = np.where(np.isnan(durations[rows]), work, durations[rows])
        return batch._replace(work=work, classes=classes)

    def _outcome(self, scenario: Scenario, course: Course, totals: Totals) -> Outcome:
        """Average the passes, and add up the spans by group and period, and by day."""
        spans = np.moveaxis(totals.sums[:, :-1] / self._passes, 1, 0)  # [span, class, Tally]
        spans[~course.seen, :, OVER_TIME] = 0
        periods, group = scenario.setup.periods, _groups(course)
        sums = np.zeros((group[-1] + 1, periods + 1, *spans.shape[1:]))
        np.add.at(sums, (group, course.period), spans)
        days, is_open = np.zeros((course.day[-1] + 1, *spans.shape[1:])), course.period < periods
        np.add.at(days, course.day[is_open], spans[is_open])
        by_group, overload = Totals(sums.swapaxes(1, 2), totals.histograms), scenario.overload(self.log)
        return Outcome(by_group, round(spans[..., Tally.ARRIVALS].sum()), overload, not overload, days=days)


def _classes(log: Log, scenario: Scenario) -> Integers | None:
    """The class of each of the log's customers, if both it and the scenario have classes."""
    if log.classes is None or not scenario.classes:
        return None
    numbers = {each.name.strip().casefold(): number for number, each in enumerate(scenario.classes)}
    for name in log.class_names:
        if name.strip().casefold() not in numbers:
            listed = ", ".join(checks.show(each.name) for each in scenario.classes)
            raise InputError(f"{log.name}: has the class {checks.show(name)}, but the plan's are {listed}")
    return np.array([numbers[name.strip().casefold()] for name in log.class_names], np.int32)[log.classes]


def _groups(course: Course) -> Integers:
    """The group of each span. Each day is one, or consecutive days share one if there are over GROUPS."""
    days = course.day[-1] + 1
    return np.asarray(course.day * min(GROUPS, days) // days, np.int32)


def _simulated(
    scenario: Scenario, course: Course, customers: Batch, streams: Streams, cancel: threading.Event
) -> Totals:
    """One pass, until all have left. The sums are by span, and the histograms by group."""

    def by_state(last: int) -> tuple[Floats, Floats]:  # at a rate of 1, each customer comes when due
        return np.ones(last + 1), scenario.setup.by_state(last)[1]

    setup = scenario.setup._replace(by_state=by_state, periods=len(course.timetable))
    supply = iter([customers, NEVER] if len(customers.due) else [NEVER])
    simulator = Simulator(setup, course.timetable, supply, streams.crew, cancel)
    first, *others = np.bincount(_groups(course)).tolist()
    sums, histogram = simulator.run(first)
    histograms = np.array([histogram, *(simulator.run(spans, sums).histograms for spans in others)])
    histograms[-1] += simulator.close(sums).histograms
    return Totals(sums, histograms)
