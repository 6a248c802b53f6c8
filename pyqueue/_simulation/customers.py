"""The customers of one replication, made a batch at a time so that memory does not grow with the run.

Each quantity has a random stream of its own. Two stations with the same seed get the same customers,
and changing one law leaves the other quantities as they were (common random numbers).
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from .._base.frozen import Floats
from .laws import Laws

BATCH = 8192

Seed: TypeAlias = tuple[int, ...]


class Streams(NamedTuple):
    """Independent random streams. `crew` serves start-up times, and the choice of who leaves a shift."""

    arrivals: np.random.Generator
    factors: np.random.Generator
    service: np.random.Generator
    patience: np.random.Generator
    crew: np.random.Generator

    @classmethod
    def of(cls, seed: Seed) -> "Streams":
        """The streams of the user's seed, `seed[0]`, for the replication that the rest of `seed` names."""
        root = np.random.SeedSequence(seed[0], spawn_key=seed[1:])
        return cls(*(np.random.Generator(np.random.SFC64(each)) for each in root.spawn(len(cls._fields))))


class Batch(NamedTuple):
    """Customers in order of arrival. fortran/simulation/events.f90 says what `due` means."""

    due: Floats
    work: Floats
    patience: Floats


def batches(
    arrivals: Iterable[Floats], laws: Laws, streams: Streams, durations: Floats | None = None
) -> Iterator[Batch]:
    """Give each arrival a service and a patience. The last batch is one customer who never comes.

    `durations` holds the service of each arrival in turn, or NaN where it is to be drawn.
    """
    done = 0
    for due in filter(len, arrivals):
        work = laws.service.draw(streams.service, len(due))
        if durations is not None:
            known = durations[done : done + len(due)]
            work, done = np.where(np.isnan(known), work, known), done + len(due)
        if laws.patience is None:
            yield Batch(due, work, np.full(len(due), math.inf))
        else:
            yield Batch(due, work, laws.patience.draw(streams.patience, len(due)))
    yield Batch(*np.full((3, 1), math.inf))


def poisson(rng: np.random.Generator, end: float = math.inf) -> Iterator[Floats]:
    """The points of a Poisson process of rate 1, from 0 to `end`."""
    last = 0.0
    while last < end:
        points = last + rng.standard_exponential(int(min(BATCH, end - last + 16))).cumsum()
        last = points[-1]
        yield points[points < end] if last >= end else points


def by_span(rng: np.random.Generator, edges: Floats, expected: Floats) -> Iterator[Floats]:
    """Poisson arrivals, of which `expected[i]` come evenly between `edges[i]` and `edges[i + 1]`."""
    total = np.append(0, expected.cumsum())
    for points in poisson(rng, total[-1]):
        yield np.interp(points, total, edges)


def logged(times: Floats) -> Iterator[Floats]:
    """Given times of arrival."""
    return (times[first : first + BATCH] for first in range(0, len(times), BATCH))
