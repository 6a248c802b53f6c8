"""The distributions of service, start-up and patience times."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.errors import InputError, warn
from .._base.frozen import Floats
from .._models import units
from .._report import words

MAX_VARIATION = 10.0  # a lognormal beyond this owes its mean to values that a run hardly ever draws
_WRONG_UNIT = 50  # observed durations this far from the model's are probably in another unit


class Law(NamedTuple):
    """A distribution of durations. `variation` is its standard deviation over its mean."""

    family: str  # "exponential", "constant", "lognormal" or "observed"
    mean: float
    variation: float
    observed: Floats | None = None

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
        """The law in words. Only observed durations have a mean of their own."""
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


def checked(key: str, given: Any, mean: float | None, unit: str | None, default: str) -> Law | None:
    """The law that a caller asks for. `mean` is the model's, and `default` the family that it assumes."""
    if checks.is_list(given):
        law = observed(key, _durations(key, given, unit))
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


def observed(key: str, durations: Floats) -> Law:
    """The law that draws from these durations, each as likely as the next."""
    mean = checks.rate(f"{key}: the mean of the durations", durations.mean())
    return Law("observed", mean, float((durations / mean).std()), durations)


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
