"""The shape of the day: how each weekday's arrivals spread over its cells, once bursts are damped."""

from typing import NamedTuple

import numpy as np

from .._base.frozen import Flags, Floats
from .._tables.clock import HOUR
from .._tables.timeline import Counts
from .profile import Days, by_weekday, ratio

OUTLYING, DAMPED = 5, 2  # standard deviations: a count beyond the first is drawn back to the second

_POOLED_WIDTHS = (0, 300, 600, 1200, 2400, HOUR, 2 * HOUR)
# How a weekday's departure from the pooled day is smoothed: the kernel's width in seconds, and the number of
# days without departure that are added to its own. The first serves if no weekday has come twice.
_DEPARTURES = ((HOUR, 1), (0, 0), (900, 0.5), (1800, 1), (HOUR, 4), (2 * HOUR, 4), (2 * HOUR, 1e9))
_MEMORY = 0.5  # the weight of the earlier days' departures beside the latest's


class Outlier(NamedTuple):
    """A count, the row and the cell of `Days` that it is in, and what was expected there."""

    day: int
    cell: int
    found: float
    expected: float


def shapes(days: Days, counts: Floats) -> Floats:
    """The share of each weekday's arrivals in each cell, if the cell is open throughout.

    It is the pooled day times the weekday's departure from it. Each is smoothed by the amount that best
    predicts a day from the others, which is not at all if the days are alike.
    """
    weekdays, volume = days.weekdays, _volumes(counts, days.exposure)

    def loss(predicted: Floats) -> float:
        """The squared error of shapes, each scaled to its day's total."""
        scales = ratio(counts.sum(axis=1), predicted.sum(axis=1))
        return float(f"{((counts - predicted * scales[:, None]) ** 2).sum() + 1e-9:.9g}")

    def pooled(seen: Floats, exposed: Floats, width: float) -> Floats:
        """A second pass restores the peaks that the first has flattened."""
        seen = _smoothed(seen, width / days.cell)
        first = ratio(seen, _smoothed(exposed, width / days.cell))
        return first * ratio(seen, _smoothed(first * exposed, width / days.cell))

    others = counts.sum(axis=0) - counts, volume.sum(axis=0) - volume
    widths = [width for width in _POOLED_WIDTHS if not 0 < width < days.cell / 2]
    width = min(widths, key=lambda width: loss(volume * pooled(*others, width)))
    day, without_own = pooled(counts.sum(axis=0), volume.sum(axis=0), width), volume * pooled(*others, width)
    seen, expected = by_weekday(counts, weekdays), by_weekday(volume * day, weekdays)
    one_day = ratio(expected, np.bincount(weekdays, minlength=7).astype(float)[:, None])

    def departure(seen: Floats, expected: Floats, one_day: Floats, width: float, weight: float) -> Floats:
        top, bottom = (_smoothed(each + weight * one_day, width / days.cell) for each in (seen, expected))
        return np.where(bottom > 1e-9, ratio(top, bottom), 1)

    peers = (
        seen[weekdays] - counts,
        (by_weekday(volume, weekdays)[weekdays] - volume) * pooled(*others, width),
    )
    best = min(_DEPARTURES, key=lambda each: loss(without_own * departure(*peers, without_own, *each)))
    rates = day * departure(seen, expected, one_day, *best) * (days.usual > 0)
    return ratio(rates, (rates * days.usual).sum(axis=1, keepdims=True))


def lately(days: Days, counts: Floats, shape: Floats, distances: Counts) -> Floats:
    """Factors for the cells of days that lie these distances ahead, by how the latest days' shapes departed.

    The departures are smoothed over an hour, and exponentially over the days. They carry over by their
    regression coefficient in the past, less its standard error, so not at all if they are chance.
    """
    expected = days.exposure * shape[days.weekdays]
    expected *= ratio(counts.sum(axis=1), expected.sum(axis=1))[:, None]
    seen, usual = (_smoothed(each, HOUR / days.cell) for each in (counts, expected))
    departures, so_far = (
        ratio(seen - usual, usual) * (expected > 0),
        np.zeros((len(counts) + 1, counts.shape[1])),
    )
    for day, departure in enumerate(departures):
        so_far[day + 1] = _MEMORY * so_far[day] + (1 - _MEMORY) * departure
    gains = ((counts - expected) * so_far[:-1]).sum(axis=1)
    support = max(gains.sum() - np.sqrt(gains @ gains), 0)
    carried = min(support / ((expected * so_far[:-1] ** 2).sum() + 1e-9), 1)
    return np.asarray(1 + np.outer(carried ** np.maximum(distances, 1), so_far[-1]))


def damped(days: Days) -> tuple[Floats, list[Outlier]]:
    """The counts with their outliers drawn back, and those outliers, the farthest first.

    A count is an outlier if it is far from both what the other days and what the others of its weekday
    lead one to expect. Distances are between square roots, which gives Poisson counts one variance.
    """
    counts, is_seen = days.counts, days.exposure > 0
    if len(counts) < 3 or is_seen.any(axis=0).sum() < 3:
        return counts, []
    is_outlier, roots = np.zeros(counts.shape, bool), np.sqrt(days.counts + 3 / 8)
    for sides in (1,), (1,), (1, -1):  # a burst inflates what is expected of the other days, so it goes first
        volume = _volumes(counts, days.exposure)
        pooled, is_known = _from_others(counts, volume, np.zeros_like(days.weekdays))
        own, has_peers = _from_others(counts, volume, days.weekdays)
        expected = np.sqrt(np.array([pooled, np.where(has_peers, own, pooled)]) + 3 / 8)
        distances = np.abs(roots - expected[0])[is_seen & is_known]
        deviation = max(0.5, 1.4826 * float(np.median(distances))) if len(distances) else np.inf
        counts, is_outlier[:] = days.counts, False
        for side in sides:
            nearer = side * (side * expected).max(axis=0)
            is_far = is_known & is_seen & (side * (roots - nearer) > OUTLYING * deviation)
            counts = np.where(
                is_far, np.maximum((nearer + side * DAMPED * deviation) ** 2 - 3 / 8, 0), counts
            )
            is_outlier |= is_far
    places = np.argwhere(is_outlier)[np.argsort(-np.abs(days.counts - counts)[is_outlier])].tolist()
    return counts, [Outlier(day, cell, days.counts[day, cell], pooled[day, cell]) for day, cell in places]


def _volumes(counts: Floats, exposure: Floats) -> Floats:
    """Each cell's exposure times its day's level, where a mean count is that times the cell's share."""
    volume = exposure
    for _ in range(30):
        shape = ratio(counts.sum(axis=0), volume.sum(axis=0))
        volume = exposure * ratio(counts.sum(axis=1), exposure @ shape)[:, None]
    return volume


def _from_others(counts: Floats, volume: Floats, groups: Counts) -> tuple[Floats, Flags]:
    """The count that the other days of its group predict for each cell, and whether they saw that cell."""
    seen, exposed = (by_weekday(each, groups)[groups] - each for each in (counts, volume))
    is_known = exposed > 1e-9
    return volume * ratio(np.maximum(seen, 0), exposed * is_known), is_known


def _smoothed(values: Floats, width: float) -> Floats:
    """A Gaussian kernel's sum round the clock, along the last axis. `width` is in cells."""
    if not width:
        return np.where(values > 1e-9, values, 0)
    size = values.shape[-1]
    apart = np.minimum(np.arange(size), size - np.arange(size))
    sums = np.fft.irfft(np.fft.rfft(values) * np.fft.rfft(np.exp(-0.5 * (apart / width) ** 2)), size)
    return np.where(sums > 1e-12 * sums.max(initial=1), sums, 0)
