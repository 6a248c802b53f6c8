"""Random customers: the distributions of their times, and batches of them for the kernel.

Customers are made a batch at a time, so that memory does not grow with the run. Each quantity has a random
stream of its own. Two stations with the same seed get the same customers, and changing one law leaves the
other quantities as they were (common random numbers).
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._base import checks
from .._base.errors import InputError, warn
from .._base.frozen import Floats, Integers
from .._models import units
from .._report import words

BATCH = 8192
MAX_VARIATION = 10.0  # a lognormal beyond this owes its mean to values that a run hardly ever draws
_WRONG_UNIT = 50  # observed durations this far from the model's are probably in another unit


class Law(NamedTuple):
    """A distribution of durations. `variation` is its standard deviation over its mean."""

    family: str  # "exponential", "constant", "lognormal" or "observed"
    mean: float
    variation: float
    observed: Floats | None = None
    has_own_mean: bool = False  # from records, in place of the model's

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """`count` independent durations."""
        if self.observed is not None:
            return rng.choice(self.observed, count)
        if self.family == "exponential":
            return rng.exponential(self.mean, count)
        if self.family == "constant":
            return np.full(count, self.mean)
        variance = math.log1p(self.variation**2)
        return np.exp(rng.standard_normal(count) * math.sqrt(variance) + (math.log(self.mean) - variance / 2))

    def describe(self, unit: str | None) -> str:
        """The law in words."""
        spread = f"a standard deviation {self.variation:.3g} times the mean"
        if self.observed is not None:
            mean = words.duration(self.mean, unit, 3)
            return f"{len(self.observed):,} observed ones, of mean {mean}, with {spread}"
        return f"lognormal, with {spread}" if self.family == "lognormal" else self.family


class Laws(NamedTuple):
    """The three laws of a run. There is none for start-ups that take no time, or patience without end."""

    service: Law
    startup: Law | None
    patience: Law | None


def checked_law(key: str, given: Any, mean: float | None, unit: str | None, default: str) -> Law | None:
    """The law that a caller asks for. `mean` is the model's, and `default` the family that it assumes."""
    if checks.is_list(given):
        law = observed_law(key, _durations(key, given, unit))
        if mean and not 1 / _WRONG_UNIT < law.mean / mean < _WRONG_UNIT:
            own, assumed = (words.duration(time, unit, 3) for time in (law.mean, mean))
            warn(
                f"{key}: the durations have a mean of {own}, but the model's is {assumed}; "
                "bare numbers are in the model's unit of time"
            )
        return law
    family, variation = _shape(key, default if given is None else given)
    if mean:
        return Law(family, mean, variation)
    if given is not None:
        warn(f"{key}: has no effect, because the model has no {key.replace('startup', 'startup_time')}")
    return None


def observed_law(key: str, durations: Floats) -> Law:
    """The law that draws from these durations, each as likely as the next."""
    mean = checks.rate(f"{key}: the mean of the durations", durations.mean())
    return Law("observed", mean, float((durations / mean).std()), durations, has_own_mean=True)


def in_unit(seconds: Floats, unit: str | None, key: str = "log") -> Floats:
    """Seconds in the model's unit of time."""
    if unit is None:
        raise InputError(
            f"{key}: has real times, but the model has no time_unit; "
            'give the unit of its rates, such as time_unit = "hour"'
        )
    return seconds / units.SECONDS[unit]


def _shape(key: str, given: Any) -> tuple[str, float]:
    named = {"exponential": 1.0, "constant": 0.0}
    if isinstance(given, str) and given in named:
        return given, named[given]
    try:
        checks.to_float(key, given)
    except InputError:
        raise InputError(
            f'{key}: must be "exponential", "constant", a number (a lognormal\'s standard deviation over its '
            f"mean) or, in Python, an array of durations; not {checks.show(given)}"
        ) from None
    variation = checks.number(key, given, least=0)
    if variation > MAX_VARIATION:
        raise InputError(
            f"{key}: is {variation:g}, past the limit of {MAX_VARIATION:g}; "
            "a number is the standard deviation over the mean, not a duration"
        )
    return "lognormal" if variation else "constant", variation


def _durations(key: str, given: Any, unit: str | None) -> Floats:
    """Numbers are in the model's unit of time. Text and timedeltas carry their own."""
    values = np.asarray(given) if hasattr(given, "__array__") else list(given)
    if isinstance(values, np.ndarray) and values.dtype.kind == "m":
        values = in_unit(values / np.timedelta64(1, "s"), unit, key)
    elif not isinstance(values, np.ndarray) or values.dtype.kind not in "fiu":
        values = [units.duration(f"{key}[{i}]", item, unit) for i, item in enumerate(values)]
    elif isinstance(given, np.ndarray):  # a masked array, which np.asarray has unmasked, is refused
        values = given
    return checks.table(key, values, least=0)


Seed: TypeAlias = tuple[int, ...]


class Streams(NamedTuple):
    """Independent random streams. `crew` serves start-up times, and the choice of who leaves a shift."""

    arrivals: np.random.Generator
    factors: np.random.Generator
    service: np.random.Generator
    patience: np.random.Generator
    crew: np.random.Generator
    classes: np.random.Generator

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
    classes: Integers  # from 0 for the most urgent

    @classmethod
    def drawn(cls, due: Floats, laws: Laws, streams: Streams) -> "Batch":
        """Give each arrival a service and a patience. All are of the first class."""
        count = len(due)
        patience = (
            np.full(count, math.inf) if laws.patience is None else laws.patience.draw(streams.patience, count)
        )
        return cls(due, laws.service.draw(streams.service, count), patience, np.zeros(count, np.int32))


# Every supply of customers ends with one who never comes.
NEVER = Batch(np.full(1, math.inf), np.zeros(1), np.zeros(1), np.zeros(1, np.int32))


def batches(
    arrivals: Iterable[Floats],
    laws: Laws,
    streams: Streams,
    classify: Callable[[Floats, np.random.Generator], Integers] | None = None,
) -> Iterator[Batch]:
    """Random customers for these arrivals. `classify` draws their classes, given their times."""
    for due in filter(len, arrivals):
        batch = Batch.drawn(due, laws, streams)
        yield batch if classify is None else batch._replace(classes=classify(due, streams.classes))
    yield NEVER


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
