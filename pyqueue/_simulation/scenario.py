"""What the simulator needs of a rule or a plan."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.frozen import Flags, Floats, Integers
from .._models.targets import Targets
from .._records.log import Log
from .._tables.timeline import Counts
from .customers import Law, Laws, Streams
from .simulator import Setup, Simulator, Tally, Totals, added

GROUPS = 32  # the number of replications, and the most groups into which a log's days are put
SETTLING = 50  # a long-run replication lasts for at least this many of its longest durations


class Replication(NamedTuple):
    """The totals of one run, and how its cost and its queue changed from the first half to the second."""

    totals: Totals
    drift: tuple[float, float] = (0, 0)

    def joined(self, other: "Replication") -> "Replication":
        """The two as one."""
        drift = self.drift[0] + other.drift[0], self.drift[1] + other.drift[1]
        return Replication(added([self.totals, other.totals]), drift)


class Cohort(NamedTuple):
    """All the customers, or one class of them, with their targets and the model's figures for them."""

    name: str  # of the class; empty for all
    number: int | None  # of the class
    targets: Targets
    exact: Mapping[str, float]
    exact_by_period: Mapping[str, Any]

    def own(self, sums: Floats) -> Floats:
        """The cohort's sums[group, ..., Tally], from sums[group, class, ..., Tally]."""
        if self.number is None:
            return np.asarray(sums.sum(axis=1))
        own = sums[:, self.number].copy()
        own[..., Tally.IN_TIME] = own[..., Tally.IN_CLASS_TIME]
        return own


class Days(NamedTuple):
    """The days of a log that a plan met. The first three fields have an entry for each."""

    labels: list[str]
    weeks: Counts  # numbered from 0
    ahead: Flags  # whether it is on or after the first date of a dated plan
    periods: list[str]  # the labels of the plan's periods, without a date that does not apply


class Placed(NamedTuple):
    """The customers of a log who are replayed, in order of arrival."""

    rows: Counts  # of the log
    times: Floats  # on the simulator's clock
    periods: Counts


class Layout(NamedTuple):
    """A log, laid over laps of a scenario's periods. A rule has one period, and a lap for each part."""

    ends: Floats  # of each lap, on the simulator's clock
    day: Counts  # [lap, period]: the day or part of the log, from 0 and never falling
    seen: Flags  # [lap, period]: whether the log covers it
    place: Callable[[Any], Placed]  # given the seconds by which each customer is moved
    notes: list[str]
    in_days: bool = True  # False if the log is too short, and so is cut into equal parts
    days: Days | None = None  # for a plan
    unsteady: str = ""  # for a rule: how the log's rate differs from the model's, if chance cannot explain it


class Course(NamedTuple):
    """The whole timetable of a replay. The arrays have an entry for each span, which is its own tally."""

    timetable: Floats
    period: Counts  # the row of `Totals` to which it is added
    day: Counts
    seen: Flags


class Scenario(ABC):
    """A rule or a plan, with the laws under which it is simulated."""

    subject: str  # "plan", "rule", "crew" or "rule in use"
    setup: Setup
    laws: Laws
    unit: str | None
    costless: bool
    crew: int | None  # if it is fixed
    everyone: Cohort
    classes: Sequence[Cohort] = ()
    has_control = False  # whether Tally.SURPLUS has a mean of 0, and so can serve as a control variate
    least_size: float  # the fewest customers that a replication should have
    may_diverge: bool  # whether the queue could grow without bound

    @abstractmethod
    def instability(self) -> str:
        """Why the queue is sure to grow without bound, if that is known before any run."""

    @abstractmethod
    def replicate(self, size: float, streams: Streams, cancel: threading.Event) -> Replication:
        """Simulate about `size` random customers, from an empty start."""

    @abstractmethod
    def lay_out(self, log: Log) -> Layout:
        """Place a log on this scenario's clock. The layout also serves those that it is compared with."""

    @abstractmethod
    def course(self, layout: Layout) -> Course:
        """The timetable on which a log is replayed."""

    def draw_classes(self, periods: Counts, rng: np.random.Generator) -> Integers:
        """The classes of customers who come in these periods."""
        return np.zeros(len(periods), np.int32)

    def overload(self, log: Log) -> str:
        """Why the queue only grows while this log is replayed, if that is so."""
        return ""


def long_run(simulator: Simulator, fifth: int) -> Replication:
    """Run for five times `fifth` spans, of which the first fifth is the warm-up."""
    _, early, late = (simulator.run(fifths * fifth) for fifths in (1, 2, 2))
    cost, queue = (
        float(late.overall(field) - early.overall(field)) for field in (Tally.COST, Tally.IN_SYSTEM)
    )
    return Replication(added([early, late]), (cost, queue))


def lingering(law: Law | None) -> float:
    """The larger of a law's mean, and the mean that is left of a duration under way."""
    return 0.0 if law is None else law.mean * max(1, (1 + law.variation**2) / 2)
