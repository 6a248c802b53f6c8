"""Estimates the service time: one mean, or one for each period where the records show a real difference."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from .._base.frozen import Flags, Floats
from .._report.words import count, duration, percent
from .._tables.clock import HOUR
from .._tables.timeline import DAY, WEEKDAYS, Counts, clock_label
from .profile import ratio
from .records import Entries, Records

SWING = 1.1  # the ratio of the longest mean to the shortest that is worth planning for

_EVIDENCE = 5  # the log likelihood ratio that a difference needs; chance gives it about once in a thousand
_SIZES = 0.04 * 1.6 ** np.arange(
    8
)  # the standard deviations tried for the true means, as shares of their mean
_RANGES = (0, HOUR, 2 * HOUR, 4 * HOUR, 8 * HOUR)  # the times tried over which the true means are alike
_FINEST = 900  # seconds; shorter periods share a service time
_OUTLASTING = 0.25  # the mean, in hours or in longer periods, from which services outlast their period
_FEW = 10  # degrees of freedom, below which the spread of a history's means is not trusted as evidence


@dataclass(frozen=True)
class ServiceTimes:
    """The mean in seconds, or None if the records have none, with factors for the times of day and weekdays.

    Each factor of `by_time` holds for an equal part of the day, from `phase` seconds past midnight.
    """

    mean: float | None
    notes: list[str]
    by_time: Floats | None = None
    by_weekday: Floats | None = None
    phase: float = 0

    def at(self, clock: Floats, weekdays: Counts) -> float | Floats | None:
        """The mean service time of the periods that start at these times, or one for all."""
        if self.mean is None or (self.by_time is None and self.by_weekday is None):
            return self.mean
        times = np.full(len(clock), self.mean)
        if self.by_time is not None:
            times *= self.by_time[((clock - self.phase) % DAY * len(self.by_time) // DAY).astype(int)]
        return times if self.by_weekday is None else times * self.by_weekday[weekdays]


def were_served(rows: Entries) -> Flags:
    """Whether each row has a duration above 0, of customers who did not give up."""
    if rows.durations is None:
        return np.zeros(len(rows.clock), bool)
    is_timed = (rows.durations > 0) & (rows.served > 0)
    return is_timed if rows.gave_up is None else is_timed & ~rows.gave_up


def service_times(records: Records, period: float, phase: float, by_week: bool) -> ServiceTimes:
    """The mean duration of those served, by time of day and, if `by_week`, by weekday where it differs."""
    rows = records.entries.taken(were_served(records.entries))
    if rows.durations is None or not len(rows.durations):
        return ServiceTimes(None, ["The records give no service times, and plan needs one."])
    mean = float(np.average(rows.durations, weights=rows.served))
    step = next(n * period for n in range(1, DAY + 1) if n * period >= _FINEST and DAY % (n * period) == 0)
    times, starts = rows.durations / mean, phase + np.arange(0, DAY, step)
    part = ((rows.clock - phase) % DAY // step).astype(int)
    apart = np.abs((np.subtract.outer(starts, starts) + DAY / 2) % DAY - DAY / 2)
    likenesses = [np.exp(-apart / scale) if scale else np.eye(len(starts)) for scale in _RANGES]
    by_time = factors(times, rows, part, likenesses)
    times = times if by_time is None else times / by_time[part]
    weekdays = records.coverage.weekdays(records.coverage.day_of(rows.clock))
    by_weekday = factors(times, rows, weekdays, [np.eye(7)]) if by_week else None
    notes = _on_basis(records.entries, times if by_weekday is None else times / by_weekday[weekdays])
    if by_time is not None:
        notes.append(_on_range("time of day", mean * by_time, part, [*map(clock_label, starts)]))
    if by_weekday is not None:
        notes.append(_on_range("weekday", mean * by_weekday, weekdays, list(WEEKDAYS)))

    if by_time is not None and mean > _OUTLASTING * max(step, HOUR):
        by_time = (
            _by_time_of_leaving(mean * by_time, np.bincount(part, rows.served, len(starts)), step) / mean
        )
        notes.append(
            "Services outlast their period, and a period's service time holds for all who are then in "
            "service. So each is given the mean of those who leave in it."
        )
    return ServiceTimes(mean, notes, by_time, by_weekday, phase)


def factors(times: Floats, rows: Entries, groups: Counts, likenesses: list[Floats]) -> Floats | None:
    """Each group's mean of `times` over the mean of all, or None if they differ by little or by chance.

    The groups' true means are taken as Gaussian, with one of these correlation matrices, and the matrix and
    the variance that make the records likeliest. A group's estimate is then its conditional mean: its own
    where it has many customers, and nearer its neighbours' where it has few.
    """
    size, weights = len(likenesses[0]), rows.served
    times = times / np.average(times, weights=weights)
    customers = np.bincount(groups, weights, size).astype(float)
    means = ratio(np.bincount(groups, weights * times, size).astype(float), customers)
    seen = np.flatnonzero(customers)
    squares = np.bincount(groups, weights * (times - means[groups]) ** 2, size)
    freedom, sizes = len(times) - len(seen), np.bincount(groups, minlength=size)[seen]
    pooled = squares.sum() / freedom if freedom else 1.0
    excess, customers = means[seen] - 1, customers[seen]
    # As evidence, a group's own spread counts, so that one very long service is not taken for a difference.
    own = squares[seen] / sizes + excess**2 / customers * (customers < _FEW)
    doubt = np.maximum(np.maximum(pooled, own), 1e-12 if freedom >= _FEW else 1)

    def fit(noise: Floats) -> tuple[float, Floats]:
        """The log likelihood ratio of the best prior against equal means, and that prior's covariance."""
        priors = np.array([scale**2 * likeness for likeness, scale in product(likenesses, _SIZES)])
        covariances = priors[:, seen][:, :, seen] + np.diag(noise)
        costs = np.linalg.solve(covariances, excess) @ excess + np.linalg.slogdet(covariances)[1]
        return float((excess**2 / noise + np.log(noise)).sum() - costs.min()) / 2, priors[costs.argmin()]

    evidence, found = fit(doubt / customers)[0], np.ones(size)
    for _ in range(3 * (evidence >= _EVIDENCE)):  # a longer mean has a wider spread
        noise = (pooled * found[seen] ** 2 + 1e-12) / customers
        prior = fit(noise)[1]
        found = 1 + prior[:, seen] @ np.linalg.solve(prior[np.ix_(seen, seen)] + np.diag(noise), excess)
        found = np.maximum(found, means[seen].min())  # a linear estimate may overshoot beside a steep step
    if found[seen].max() < SWING * found[seen].min():
        return None
    return np.asarray(found / np.average(found[seen], weights=customers))


def _by_time_of_leaving(means: Floats, arrivals: ArrayLike, step: float) -> Floats:
    """The mean service time of those who leave in each part of the day, from the means by time of arrival.

    With exponential times of mean s and q = exp(-step / s), the share (s / step)(1 - q) of a part's arrivals
    outlasts it, and of those the share 1 - q leaves in each later part.
    """
    size, staying = len(means), np.exp(-step / means)
    later = np.subtract.outer(np.arange(size), np.arange(size)) % size  # [part of leaving, part of arrival]
    outlasting = means / step * (1 - staying)
    shares = outlasting * (1 - staying) * staying ** ((later - 1) % size) / (1 - staying**size)
    leaving = (shares + (later == 0) * (1 - outlasting)) * arrivals + 1e-12 * (later == 0)
    return np.asarray(leaving @ means / leaving.sum(axis=1))


def _on_basis(rows: Entries, scaled: Floats) -> list[str]:
    """Sentences on the durations that were used. `scaled` are those, each over the mean of its period."""
    if rows.extent:
        return [
            f"The service time is the mean of {count(len(scaled), 'period')}, weighted by their customers. "
            "Means by period cannot show how far the times are from exponential."
        ]
    notes = [f"The service time is the mean of {count(len(scaled), 'duration')}."]
    stayed = np.asarray(rows.durations)[slice(None) if rows.gave_up is None else ~rows.gave_up]
    for number, what in (int((stayed == 0).sum()), "zero"), (int(np.isnan(stayed).sum()), "blank"):
        if number:
            notes.append(
                f"Left out of it, but counted as arrivals: {count(number, f'{what} duration')}, "
                f"{percent(number / len(rows.clock))} of the rows."
            )
    if len(scaled) > 1:
        spread = scaled.std(ddof=1) / scaled.mean()
        notes.append(
            f"Their standard deviation is {spread:.2f} times their mean. The plan assumes exponential times, "
            f"which have 1; check it with pyqueue simulate --service {spread:.2f}."
        )
    return notes


def _on_range(what: str, means: Floats, groups: Counts, names: list[str]) -> str:
    seen = np.unique(groups)
    least, most = (
        f"{duration(means[i], 'second', 3)} ({names[i]})"
        for i in (seen[means[seen].argmin()], seen[means[seen].argmax()])
    )
    return (
        f"It differs by {what} more than chance would make it, from {least} to {most}, so it is given by "
        "period, and smoothed where the records are thin."
    )
