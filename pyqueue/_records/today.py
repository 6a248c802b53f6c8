"""Corrects the rest of a day's forecast by the counts so far.

A count departs from its forecast by a factor of the whole day, an AR(1) process in the time of day, and
Poisson noise. The correction is the best linear one, under the variances that make the past days likeliest.
As the AR(1) part fades, a busy morning raises the afternoon by less than its own excess.
"""

from itertools import product

import numpy as np

from .._base.frozen import Floats
from .._tables.timeline import Counts
from .profile import ratio

_BLOCK = 1800  # seconds; shorter cells are corrected together
_SPREADS = (0, 0.015, 0.03, 0.045, 0.07, 0.1, 0.15, 0.25)
_MEMORIES = (1800, 3600, 7200, 14_400)  # seconds, over which the AR(1) part falls to 1/e
_POWERS = (0, 0.5)  # that part's standard deviation is constant, or goes as the forecast to the power -1/2


def corrected(
    counts: Floats, expected: Floats, weekdays: Counts, today: Floats, cell: float
) -> tuple[Floats, float]:
    """The factor for each cell of the last day, and the standard deviation left in the factor of its rest.

    `expected` is the forecast of each count, made the day before, and 0 where none was on record. `today` is
    the forecast of the whole last day.
    """
    size = max(1, round(_BLOCK / cell))
    edges = np.arange(0, len(today), size)
    times = (edges + (np.diff(edges, append=len(today)) - 1) / 2) * cell
    counts, expected = (np.add.reduceat(each, edges, axis=1) for each in (counts * (expected > 0), expected))
    whole = np.add.reduceat(today, edges)
    errors = ratio(counts - expected, expected)
    models = _covariances(times, whole)
    if len(errors) > 1:
        models = models[[np.argmin(_costs(models, errors[:-1], expected[:-1], weekdays[:-1]))]]
    covariance, seen = models[-1 if len(errors) > 1 else len(models) // 2], np.flatnonzero(expected[-1])
    gain = np.linalg.solve(
        covariance[np.ix_(seen, seen)] + np.diag(1 / expected[-1, seen]), covariance[seen]
    ).T
    factors = np.maximum(1 + gain @ errors[-1, seen], 0)
    rest = np.where(np.arange(len(whole)) > seen.max(), whole, 0)
    rest = ratio(rest, rest.sum())
    left = rest @ (covariance - gain @ covariance[seen]) @ rest
    return np.interp(np.arange(len(today)) * cell, times, factors), float(np.sqrt(max(left, 0)))


def _covariances(times: Floats, sizes: Floats) -> Floats:
    """The covariance of the blocks' factors under each model. `sizes` are the blocks' usual counts."""
    apart = np.abs(np.subtract.outer(times, times))
    relative = np.clip(sizes / np.average(sizes, weights=sizes), 0.1, None)
    return np.array(
        [
            day**2 + drift**2 * np.exp(-apart / memory) * np.outer(relative, relative) ** -power
            for day, drift, memory, power in product(_SPREADS, _SPREADS, _MEMORIES, _POWERS)
        ]
    )


def _costs(models: Floats, errors: Floats, expected: Floats, weekdays: Counts) -> Floats:
    """Twice the negative log likelihood of the past days under each model, but for a constant."""
    costs = np.zeros(len(models))
    for weekday in np.unique(weekdays):
        rows = weekdays == weekday
        seen = np.flatnonzero((expected[rows] > 0).all(axis=0))
        noise = np.diag(1 / expected[rows][:, seen].mean(axis=0))
        covariances, own = models[:, seen][:, :, seen] + noise, errors[rows][:, seen].T
        costs += (np.linalg.solve(covariances, own[None]) * own).sum(axis=(1, 2))
        costs += rows.sum() * np.linalg.slogdet(covariances)[1]
    return costs
