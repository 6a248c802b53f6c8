"""Forecasts the arrivals on given dates: each day's total times its weekday's shape."""

import calendar
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.errors import warn
from .._base.frozen import Flags, Floats
from .._report.words import count, percent
from .._tables.timeline import DAY, Counts, clock_label
from . import estimates, shapes, today, totals
from .estimates import FittedValue
from .opening import Holidays
from .profile import Days, on_parts, ratio
from .totals import History, Terms

_RECENT = 182  # the days on record that are used, counting back from the last
_LEAST_SEEN = 0.02  # the share of a day's arrivals that must be on record for its total to be judged
_LEAST_TRIALS = 3
_NAMED = 4
_CAVEAT = (
    "The method does not know of the season, growth that is still to come, campaigns, the weather, a coming "
    "change of the clocks, or a holiday that is not in holidays."
)


class Dated(NamedTuple):
    """The arrivals by period, the forecast error, and sentences on both."""

    arrivals: Floats
    error: float | None
    notes: list[str]


def forecast(days: Days, cut: float, length: int, holidays: Holidays) -> Dated:
    """The `length` days from the midnight before the time `cut`. Earlier periods keep their counts."""
    days = days.taken(slice(-_RECENT, None))
    first = int(cut // DAY)
    coming = np.arange(first - (days.origin > days.phase), first + length)
    if days.numbers[-1] in coming and days.weekdays[-1] not in days.weekdays[:-1]:
        is_today = np.arange(7)[:, None] == days.weekdays[-1]  # which only the other weekdays can speak for
        days = replace(days, usual=np.where(is_today, days.usual.max(axis=0), days.usual))
    counts, bursts = shapes.damped(days)
    past = slice(max(1, int((days.numbers < coming[0]).sum())))
    shape = shapes.shapes(days.taken(past), counts[past])
    seen = (days.exposure * shape[days.weekdays]).sum(axis=1)
    used = np.flatnonzero(seen >= min(_LEAST_SEEN, seen.max()))
    terms, ahead, is_open = _terms(days, days.numbers[used], coming, holidays)
    found = counts[used].sum(axis=1) / seen[used]
    usual = totals.damped(terms, found, terms.follows_holiday | np.isin(terms.numbers, coming))
    history = History(terms, usual, seen[used])
    cells = (history.forecast(ahead, len(used)) * is_open)[:, None] * shape[ahead.weekdays]

    whole = len(used) - int(len(used) > 1 and terms.numbers[-1] in coming)  # the days before today
    distances = ahead.steps - terms.steps[whole - 1]
    cells *= shapes.lately(days, counts, shape, distances) if whole == len(used) else 1
    is_ahead = is_open & (coming > terms.numbers[-1])
    notes = _on_method(days, history, whole) + on_parts(
        days, (days.shares() < 0.99) & ~np.isin(days.numbers, coming), True
    )
    notes += _on_outliers(days, bursts, terms, found, usual)
    left = None
    if whole < len(used):
        row = int(terms.numbers[-1] - coming[0])
        cells[row], left, note = _today(days, counts[used], days.exposure[used], shape, history, cut)
        notes.append(note)
    if len(closed := coming[~is_open & (shape[ahead.weekdays] > 0).any(axis=1)]):
        notes.append(f"Closed as holidays: {days.coverage.listed(closed)}.")
    error = _error(history, seen[used], whole, distances[is_ahead] if is_ahead.any() else np.ones(1, int))
    if left is not None and error.value is not None and not is_ahead.any():
        error = FittedValue(
            min(left, error.value),
            [*error.notes, f"Today's counts cut it to {percent(min(left, error.value))}."],
        )
    arrivals = days.by_period(_with_actuals(days, cells, coming, cut, notes))
    return Dated(arrivals[-round(length * DAY / days.period) :], error.value, [*notes, *error.notes, _CAVEAT])


def _terms(days: Days, past: Counts, coming: Counts, holidays: Holidays) -> tuple[Terms, Terms, Flags]:
    """What is known of the past days and of the coming ones, and whether each of those is open."""
    coverage = days.coverage
    every = np.arange(min(past[0] - 7, coming[0]), coming[-1] + 1)
    weekdays, dates = coverage.weekdays(every), [coverage.date(day) for day in every]
    is_usual = days.usual.sum(axis=1)[weekdays] > 0
    is_shut = is_usual & (np.isin(every, coverage.shut) | [date in holidays for date in dates])
    follows = np.zeros(len(every), bool)
    follows[np.flatnonzero(is_usual)[1:]] = is_shut[is_usual][:-1]
    months = np.array([(date.day - 1) / calendar.monthrange(date.year, date.month)[1] for date in dates])
    terms = Terms(every, np.cumsum(is_usual), weekdays, months, follows)
    return (
        terms.taken(past - every[0]),
        terms.taken(coming - every[0]),
        (is_usual & ~is_shut)[coming - every[0]],
    )


def _today(
    days: Days, counts: Floats, exposure: Floats, shape: Floats, history: History, cut: float
) -> tuple[Floats, float, str]:
    """The last day's forecast, corrected by its counts so far; the error that is left; and a note."""
    terms, last = history.terms, len(history.totals) - 1
    rows = np.array([*(day for day in range(1, last) if terms.weekdays[day] in terms.weekdays[:day]), last])
    levels = np.append(
        history.backtest(rows[:-1], rows[:-1] - 1), history.forecast(terms.taken(rows[-1:]), last)
    )
    if len(rows) <= _LEAST_TRIALS:  # too few days have had a forecast, so their spread stands for its error
        rows = np.arange(last + 1)
        levels = np.append(np.full(last, history.totals[:last].mean()), levels[-1])
    rates = levels[:, None] * shape[terms.weekdays[rows]]
    expected = rates * exposure[rows]
    if not expected[-1].any():
        return rates[-1], math.inf, "Today's counts come where none were expected, and correct nothing."
    factors, left = today.corrected(counts[rows], expected, terms.weekdays[rows], rates[-1], days.cell)
    is_rest = terms.numbers[-1] * DAY + days.origin + days.cell * np.arange(len(factors)) >= cut
    so_far = counts[-1].sum() / expected[-1].sum() - 1
    change = np.average(factors[is_rest], weights=rates[-1, is_rest]) - 1 if rates[-1, is_rest].any() else 0
    note = (
        f"Until {clock_label(cut)} the arrivals were {so_far:+.1%} on their forecast, which changes the "
        f"rest of that day by {change:+.1%}."
    )
    return rates[-1] * factors, left, note


def _with_actuals(days: Days, cells: Floats, coming: Counts, cut: float, notes: list[str]) -> Floats:
    """The cells, with the counts of those that are past. One that was not on record keeps its forecast."""
    starts = np.add.outer(coming * DAY + days.origin, days.cell * np.arange(cells.shape[1]))
    is_past = (starts < cut) & (starts >= cut // DAY * DAY)
    counts, is_seen = np.zeros(cells.shape), np.zeros(cells.shape, bool)
    rows = np.isin(days.numbers, coming)
    places = days.numbers[rows] - coming[0]
    counts[places], is_seen[places] = days.counts[rows], days.exposure[rows] > 0
    if (is_past & is_seen).any():
        notes.append(f"The periods before {clock_label(cut)} hold their actual counts.")
    if cells[is_past & ~is_seen].sum() > 1:
        notes.append(f"Some periods before {clock_label(cut)} are not on record, and hold their forecast.")
        warn(f"start: {notes[-1][0].lower()}{notes[-1][1:-1]}")
    return np.where(is_past & is_seen, counts, cells)


def _error(history: History, seen: Floats, whole: int, distances: Counts) -> FittedValue:
    """The error of the method, and of the plain mean, on past days as far ahead as the coming ones.

    Each is forecast from the days before it alone, which must be a third of the history or more.
    As in `estimates.forecast_error`, what Poisson arrivals explain is taken off.
    """
    weekdays, actual = history.terms.weekdays[:whole], history.totals[:whole]
    marks = np.equal.outer(np.arange(7), weekdays)
    sizes = np.cumsum(marks, axis=1)
    means = ratio(np.cumsum(marks * actual, axis=1), sizes.astype(float))
    earliest = max(whole // 3, min(whole, 1 + len(np.unique(weekdays))) - 2)
    farthest = whole - earliest - _LEAST_TRIALS
    tried = np.clip(distances, 1, max(farthest, 1))
    known = np.concatenate([np.arange(earliest, whole - distance) for distance in tried])
    days = np.concatenate([np.arange(earliest + distance, whole) for distance in tried])
    is_fair = (sizes[weekdays[days], known] > 0) & (seen[days] > 0.5)
    days, known = days[is_fair], known[is_fair]
    if len(np.unique(days)) < _LEAST_TRIALS or not actual[days].any():
        return FittedValue(
            None, ["No forecast error is fitted: that needs some days beyond a week of records."]
        )
    own, plain = (
        math.sqrt(max((((actual[days] - each) ** 2) - actual[days] / seen[days]).sum(), 0) / scale)
        for each in (history.backtest(days, known), means[weekdays[days], known])
        for scale in [max((each**2).sum(), 1)]
    )
    if estimates.is_noise(own, history.backtest(np.unique(days), np.unique(days) - 1)):
        return estimates.TOO_FEW
    span = " to ".join(map(str, sorted({tried.min(), tried.max()})))
    reach = f"{span} open day{'s' * int(tried.max() > 1)} ahead"
    if distances.max() > tried.max():
        reach += f", the farthest that the records allow, though this forecast runs to {distances.max()}"
    return estimates.within_limit(
        own,
        f"The method was tried on {count(len(np.unique(days)), 'past day')}, from {reach}. Less what "
        f"Poisson arrivals explain, the plain mean of the weekday was out by {percent(plain)} of a day's "
        f"total, and this method by {percent(own)}, its forecast error",
    )


def _on_method(days: Days, history: History, whole: int) -> list[str]:
    """A sentence on the days and the terms that were used."""
    terms = history.terms
    with_month, with_memory = history.term_weights()
    used = ["the weekday"] + ["the day of the month"] * int(with_month > 0.75)
    used += ["whether it follows a holiday"] * int(terms.follows_holiday.any())
    used += ["how busy the latest days were"] * int(with_memory > 0.75)
    first, last = map(days.coverage.day_label, terms.numbers[[0, whole - 1]])
    listed = " and ".join(filter(None, (", ".join(used[:-1]), used[-1])))
    return [
        f"The arrivals are forecast from {count(whole, 'day')}, {first} to {last}. A day's total goes by "
        f"{listed}, and its shape is the mean day's, with its weekday's departure from that."
    ]


def _on_outliers(
    days: Days, bursts: list[shapes.Outlier], terms: Terms, found: Floats, usual: Floats
) -> list[str]:
    """A sentence that names what was damped."""
    named = [
        f"{days.label(each.day, each.cell)} had {each.found:,.0f} for about {each.expected:,.0f}"
        for each in bursts
    ]
    odd = [
        f"{days.coverage.day_label(terms.numbers[i])} had {found[i]:,.0f} in all"
        for i in np.flatnonzero(found != usual)
    ]
    return [
        f"Damped as outliers: {count(len(items), what)}; {', '.join(items[:_NAMED])}"
        + ("; and others." if len(items) > _NAMED else ".")
        for items, what in ((named, "period"), (odd, "day"))
        if items
    ]
