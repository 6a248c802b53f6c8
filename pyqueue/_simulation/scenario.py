"""What the simulator needs of a rule or a plan."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.frozen import Flags, Floats
from .._models.targets import Targets
from .._records.log import Log
from .customers import Batch, Law, Laws, Streams
from .simulator import Setup, Simulator, Tally, Totals, added

GROUPS = 32  # the number of replications, and the most parts into which a log is cut
SETTLING = 50  # a long-run replication lasts for at least this many of its longest durations


class Replication(NamedTuple):
    """The totals of one run, and how its cost and its queue changed from the first half to the second."""

    totals: Totals
    drift: tuple[float, float] = (0, 0)

    def joined(self, other: "Replication") -> "Replication":
        """The two as one."""
        drift = self.drift[0] + other.drift[0], self.drift[1] + other.drift[1]
        return Replication(added([self.totals, other.totals]), drift)


class Replay(NamedTuple):
    """A log, laid out on the clock of a scenario's timetable."""

    rows: NDArray[np.intp]  # of the log, in order of arrival
    times: Floats
    seen: Flags  # [lap of the timetable, period]: whether the log covers it
    note: str  # for the report


class Scenario(ABC):
    """A rule or a plan, with the laws under which it is simulated."""

    setup: Setup
    laws: Laws
    unit: str | None
    targets: Targets
    costless: bool
    crew: int | None  # if it is fixed
    exact: dict[str, float]  # the model's own figures
    least_size: float  # the fewest customers that a replication should have
    may_diverge: bool  # whether the queue could grow without bound

    @abstractmethod
    def instability(self) -> str:
        """Why the queue is sure to grow without bound, if that is known before any run."""

    @abstractmethod
    def replicate(self, size: float, streams: Streams, cancel: threading.Event) -> Replication:
        """Simulate about `size` random customers, from an empty start."""

    @abstractmethod
    def lay_out(self, log: Log) -> Replay:
        """Place the arrivals of a log on this scenario's clock."""

    def overload(self, log: Replay) -> str:
        """Why the queue only grows while this log is replayed, if that is so."""
        return ""

    @abstractmethod
    def replay(
        self, log: Replay, customers: Iterator[Batch], streams: Streams, cancel: threading.Event
    ) -> Totals:
        """Simulate a log once. The totals are stacked, for up to GROUPS consecutive parts of it."""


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
