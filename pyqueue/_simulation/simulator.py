"""The event kernel as Python sees it: its records, the sums that it keeps, and a station in mid-run.

Python owns the kernel's memory, and supplies it with customers and random draws.
"""

import threading
from collections.abc import Callable, Iterable, Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .._base.backend import core
from .._base.errors import InputError
from .._base.frozen import Floats, Integers
from .customers import BATCH, Batch

MAX_PRESENT = 2**20
KEEP = -1  # as the crew of a span: the rule decides it, or the last crew stays

_FIRST_ROOM = 16
_MOST_SERVICES = 1e9  # on the clock; beyond this, rounding would blur the end of a service


class Parameters(NamedTuple):
    """The fields of `terms` in fortran/simulation/state.f90, which says what each is."""

    capacity: float = np.inf
    waiting_cost: float = 0
    lost_cost: float = 0
    abandonment_cost: float = 0
    start_cost: float = 0
    stop_cost: float = 0
    spares: float = np.inf
    review_time: float = np.inf
    hold: float = 0
    delayed: bool = False
    finishing: bool = False
    within: float = 0
    service_rate: float = 1
    reserve: int = 0


class Span(NamedTuple):
    """A row of a timetable: the fields of `span` in fortran/simulation/state.f90."""

    ends: float
    pace: float = 1
    crew: int = KEEP
    period: int = 0
    closed: bool = False


# The fields of `tally` in fortran/simulation/state.f90: first integrals over time, then sums over customers.
Tally = IntEnum(
    "Tally",
    "TIME COST IN_SYSTEM BUSY PAID OVERTIME DOWN SURPLUS "
    "ARRIVALS LOST DELAYED IN_TIME ABANDONED ABANDONED_UNSERVED STRANDED WAIT FIRST_WAIT IN_CLASS_TIME",
    start=0,
)
OVER_TIME = slice(Tally.ARRIVALS)


class Totals(NamedTuple):
    """The sums of a stretch of a run. `stacked` adds a first axis, for independent groups of stretches."""

    sums: Floats  # [class, period, Tally]; the last period is the time after closing
    histograms: Floats  # [first wait or time in the system, bin]

    def overall(self, field: Tally) -> Floats:
        """The sum of one field over the classes and the open periods."""
        total: Floats = self.sums[..., :-1, field].sum(axis=(-2, -1))
        return total


def added(parts: Iterable[Totals]) -> Totals:
    """The totals of several stretches together."""
    parts = iter(parts)
    sums, histograms = next(parts)
    for part in parts:
        sums, histograms = sums + part.sums, histograms + part.histograms
    return Totals(sums, histograms)


def stacked(groups: Iterable[Totals]) -> Totals:
    """The totals of each group, along a new first axis."""
    return Totals(*map(np.array, zip(*groups, strict=True)))


class Pause(IntEnum):
    """Why the kernel returned: the codes of fortran/simulation/events.f90."""

    FINISHED = 0
    BREATHING = 1
    NEEDS_CUSTOMERS = 2
    NEEDS_DRAWS = 3
    NEEDS_ROOM = 4


class Setup(NamedTuple):
    """What every replication of one rule or plan shares."""

    terms: Parameters
    policy: Integers  # [x, s]; the last row and column hold from there on
    admit: Integers  # the same
    wage: Floats  # by the crew wanted
    by_state: Callable[[int], tuple[Floats, Floats]]  # arrival rates and holding costs, from 0 to a state
    draw: Callable[[np.random.Generator, int], Floats]  # start-up times, or uniform numbers
    periods: int
    owed: tuple[float, ...] = (0,)  # by class, the wait of its own service level


class QueueTooLong(InputError):
    """More customers are present than the simulator has room for."""


class Cancelled(Exception):
    """Another thread has asked the run to stop."""


class Simulator:
    """One station in mid-run, started empty. Its timetable, an array of `Span` rows, repeats."""

    def __init__(
        self,
        setup: Setup,
        timetable: Floats,
        customers: Iterator[Batch],
        rng: np.random.Generator,
        cancel: threading.Event,
    ) -> None:
        self._setup, self._timetable = setup, timetable
        self._customers, self._rng, self._cancel = customers, rng, cancel
        state_size, entity_size, timer_size, per_octave, octaves = core.simulation.layout()
        self._bins, self._spans = 1 + per_octave * octaves, 0
        self._terms, self._state = np.array(setup.terms, float), np.zeros(state_size)
        self._owed, self._held_until = np.array(setup.owed, float), np.zeros(len(setup.wage))
        self._who, self._tree = np.zeros((0, entity_size)), np.zeros((0, timer_size))
        self._make_room(_FIRST_ROOM)
        self._batch, self._draws = next(customers), self._new_draws()

    def run(self, spans: int, sums: Floats | None = None) -> Totals:
        """Simulate the next spans of the timetable, and give their totals. These are added to any `sums`."""
        setup, pause = self._setup, int(Pause.BREATHING)
        self._spans += spans
        self._check_clock()
        if sums is None:
            sums = np.zeros((len(setup.owed), setup.periods + 1, len(Tally)))
        totals = Totals(sums, np.zeros((2, self._bins)))
        while pause != Pause.FINISHED:
            if self._cancel.is_set():
                raise Cancelled
            if pause == Pause.NEEDS_CUSTOMERS:
                self._batch = next(self._customers)
            elif pause == Pause.NEEDS_DRAWS:
                self._draws = self._new_draws()
            elif pause == Pause.NEEDS_ROOM:
                self._make_room(len(self._tree))
            pause = core.simulation.advance(
                self._terms, setup.policy.T, setup.admit.T, self._rate, self._holding, setup.wage,
                self._timetable.T, self._spans, *self._batch, self._draws, self._owed,
                self._state, self._held_until, self._who.T, self._tree.T, totals.sums.T, totals.histograms.T,
                pause,
            )  # fmt: skip
        return totals

    def close(self, sums: Floats) -> Totals:
        """End the run: let no one else in, and keep the last crew until the station is empty."""
        last = Span(*self._timetable[-1])
        self._timetable = np.array([Span(0, last.pace, period=self._setup.periods, closed=True)], float)
        return self.run(1, sums)

    def _new_draws(self) -> Floats:
        reserve = self._setup.terms.reserve
        return self._setup.draw(self._rng, BATCH + 2 * reserve) if reserve else np.zeros(1)

    def _make_room(self, room: int) -> None:
        """Allow for this many customers and start-ups, and extend the tables by state as far."""
        if room > MAX_PRESENT:
            raise QueueTooLong(f"the simulated queue passed the limit of {MAX_PRESENT:,} customers")
        kept, self._who = self._who, np.zeros((room + 2, self._who.shape[1]))  # two more head the lists
        self._who[: len(kept)] = kept
        self._tree = np.zeros((2 * room, self._tree.shape[1]))
        self._rate, self._holding = self._setup.by_state(int(min(room, self._setup.terms.capacity)))

    def _check_clock(self) -> None:
        end = self._spans / len(self._timetable) * Span(*self._timetable[-1]).ends
        if end * self._setup.terms.service_rate > _MOST_SERVICES:
            raise InputError(
                f"the run would last over {_MOST_SERVICES:.0e} service times, which is past the limit: "
                "arrivals are too rare beside the length of a service"
            )


def bin_edges(service_rate: float) -> Floats:
    """The edges of the histograms' bins. The first bin holds 0 alone, and the next and the last are open."""
    per_octave, octaves = core.simulation.layout()[3:]
    starts = np.outer(2.0 ** (np.arange(octaves) - octaves // 2), 1 + np.arange(per_octave) / per_octave)
    return np.concatenate([[0, 0], starts.ravel()[1:] / service_rate, [np.inf]])
