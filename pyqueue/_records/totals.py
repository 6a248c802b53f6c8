"""Forecasts the total of each day from the totals before it.

The log of a total is the sum of a weekday's effect, an effect of following a holiday, two harmonics of the
day of the month, a slow drift, an AR(1) process and noise. All are Gaussian, so a forecast is a conditional
mean. Their variances are not known: the forecasts of a grid of models, in which most terms may be absent, are
averaged with the weight of each model's likelihood. A term thus counts as far as the history supports it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from .._base.frozen import Flags, Floats
from .._tables.timeline import Counts
from .shapes import DAMPED, OUTLYING

_OFFSET = 5  # added to a total before its log is taken, so that small counts are averaged as they are
_SPREADS = (0.01, 0.02, 0.035, 0.06, 0.1, 0.17, 0.3, 0.5)  # of a day about its other terms
# The share of that variance that is AR(1), its coefficient, the drift's variance as a multiple of it, and the
# log of the odds against such a model before any day is seen.
_MEMORIES: tuple[tuple[float, ...], ...] = (
    (0, 0, 0, 0),
    (0.5, 0.6, 0, 1),
    (0.85, 0.6, 0, 1),
    (0.85, 0.8, 0, 1),
    (0.85, 0.6, 1, 2),
    (0, 0, 30, 3),
)
_WEEKDAY_SPREADS = {0: 2, 0.1: 0, 0.25: 0, 1: 0}  # with the log of the odds against each
_MONTH_SPREADS = (0, 0.02)  # of each harmonic
_HOLIDAY_SPREAD = 0.07
_DRIFT_DAYS = 100  # open days, over which the drift forgets all but 1/e of itself
_MONTHS = 55  # the days that the history must span for an effect of the month to be told from drift


@dataclass(frozen=True)
class Terms:
    """What is known of some days beforehand.

    `steps` counts the days that are usually open, and `months` is the share of each one's month that is past.
    """

    numbers: Counts
    steps: Counts
    weekdays: Counts
    months: Floats
    follows_holiday: Flags

    def taken(self, rows: slice | Counts) -> "Terms":
        """These days."""
        return Terms(*(each[rows] for each in vars(self).values()))


class History:
    """The totals of past days, under every model. `seen` is the share of each day that was on record."""

    def __init__(self, terms: Terms, totals: Floats, seen: Floats) -> None:
        self.terms, self.totals = terms, totals
        self._centre = float(np.log(totals[:7].mean() + _OFFSET))
        self._logs = np.log(totals + _OFFSET) - self._centre
        weekly = np.bincount(terms.weekdays, totals, 7) / np.maximum(
            np.bincount(terms.weekdays, minlength=7), 1
        )
        means = np.maximum(weekly[terms.weekdays], totals.mean() / 4)
        # Poisson's variance, and that of judging a day by a part of it.
        self._noise = means / seen / (means + _OFFSET) ** 2 + 0.05**2 * np.maximum(1 / seen - 1, 0)
        evidence, backtests, residuals = [], [], []
        for odds, covariance, noise in self._models(terms):
            lower = np.linalg.cholesky(covariance + np.diag(noise))
            surprises = np.linalg.solve(lower, self._logs)
            evidence.append(np.cumsum(-(surprises**2) / 2 - np.log(np.diag(lower))) - odds)
            residuals.append(noise * np.linalg.solve(lower.T, surprises))
            backtests.append(np.cumsum(lower * surprises, axis=1).astype(np.float32))
        weights = np.exp(evidence - np.max(evidence, axis=0))
        self._weights = weights / weights.sum(axis=0)  # [model, last day known]
        self._backtests = sum(
            map(np.multiply, backtests, self._weights), np.zeros(1)
        )  # [day, last day known]
        # The mean of logs is below the log of the mean, so the fit is raised until it has all the arrivals.
        fitted = self._logs - self._weights[:, -1] @ residuals
        self._centre += np.log(np.exp(self._logs).sum() / np.exp(fitted).sum())

    def backtest(self, days: Counts, last_known: Counts) -> Floats:
        """The forecasts of past days, each made from the days up to an earlier one."""
        return self._unlogged(self._backtests[days, last_known])

    def forecast(self, terms: Terms, known: int) -> Floats:
        """The totals of these later days, from the first `known` days."""
        weights = self._weights[:, known - 1]
        weights = np.where(weights > 1e-4, weights, 0)
        logs = np.zeros(len(terms.steps))
        for weight, (_, covariance, noise), (_, cross, _) in zip(
            weights / weights.sum(), self._models(self.terms), self._models(terms), strict=True
        ):
            if weight:
                past = (covariance + np.diag(noise))[:known, :known]
                logs += weight * cross[:, :known] @ np.linalg.solve(past, self._logs[:known])
        return self._unlogged(logs)

    def term_weights(self) -> tuple[float, float]:
        """The weights of the models with an effect of the month, and of those with a memory."""
        marks = np.array([(month > 0, memory[3] > 0) for _, memory, month, _ in self._grid()])
        with_month, with_memory = self._weights[:, -1] @ marks
        return with_month, with_memory

    def _grid(self) -> Iterator[tuple[float, tuple[float, ...], float, float]]:
        months = _MONTH_SPREADS[: 1 + int(np.ptp(self.terms.numbers) >= _MONTHS)]
        yield from product(_SPREADS, _MEMORIES, months, _WEEKDAY_SPREADS)
        yield from product([0], _MEMORIES[:1], [0], _WEEKDAY_SPREADS)  # days as regular as a timetable

    def _models(self, days: Terms) -> Iterator[tuple[float, Floats, Floats]]:
        """Each model's odds, its covariance of these days with the past ones, and the past days' noise."""
        past = self.terms
        apart = np.abs(np.subtract.outer(days.steps, past.steps))
        angles = 2 * np.pi * np.subtract.outer(days.months, past.months)
        base = 1 + _HOLIDAY_SPREAD**2 * np.outer(days.follows_holiday, past.follows_holiday)
        weekly, monthly = np.equal.outer(days.weekdays, past.weekdays), np.cos(angles) + np.cos(2 * angles)
        drift = np.exp(-apart / _DRIFT_DAYS)
        memories = {each: each[0] * each[1] ** apart.astype(float) + each[2] * drift for each in _MEMORIES}
        caution = 1 + (28 / (np.ptp(past.numbers) + 1)) ** 2  # in a few weeks, weekdays pass for a memory
        for spread, memory, month, week in self._grid():
            covariance = base + week**2 * weekly + month**2 * monthly + spread**2 * memories[memory]
            odds = memory[3] * caution + _WEEKDAY_SPREADS[week]
            yield odds, covariance, self._noise * (1 if spread else 1e-4) + spread**2 * (1 - memory[0])

    def _unlogged(self, logs: Floats) -> Floats:
        return np.asarray(np.maximum(np.exp(logs + self._centre) - _OFFSET, 0))


def damped(terms: Terms, totals: Floats, is_exempt: Flags) -> Floats:
    """The totals, with those drawn back that are far from their weekday's and from the days around them."""
    if len(totals) < 7:
        return totals
    logs = np.log(totals + _OFFSET)
    typical, changes = np.zeros(len(logs)), []
    for weekday in np.unique(terms.weekdays):
        changes += np.abs(np.diff(logs[terms.weekdays == weekday])).tolist()
        own = np.sort(logs[terms.weekdays == weekday])
        middle = own[
            [(len(own) - 1) // 2, len(own) // 2]
        ]  # of two, the one more like the other days is usual
        typical[terms.weekdays == weekday] = middle[np.abs(middle - np.median(logs)).argmin()]
    rest = logs - typical
    windows = np.median(np.lib.stride_tricks.sliding_window_view(rest, 5), axis=1)
    typical += np.pad(windows, 2, mode="edge")
    # The median change from a week before is 0.954 standard deviations, and less certain if there are few.
    deviation = float(np.median(changes)) / 0.954 * (1 + 2 / len(changes)) if changes else np.inf
    deviations = np.maximum(np.clip(deviation, 0.02, 10), np.exp(-typical / 2))
    is_far = (np.abs(logs - typical) > OUTLYING * deviations) & ~is_exempt
    drawn = np.exp(typical + np.sign(logs - typical) * DAMPED * deviations) - _OFFSET
    return np.where(is_far, np.maximum(drawn, 0), totals)
