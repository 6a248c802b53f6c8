"""Infinite capacity, through truncations that double until the rows reported no longer change."""

import math
from typing import NamedTuple

import numpy as np

from ..._models.schedules import MAX_TRUNCATION
from ..solution import EPS, Settings, Solution, TooLong, Unstable
from .certificate import Claim, certify
from .iteration import Iterate, evaluate, iterate_policies, working_discount
from .station import MAX_STATES, Rule, Station, check_size
from .tail import Tail
from .values import iterate_values

FEWEST_REPORTED = 100
LOOK_AHEAD = 2**13  # rows in which a step of the costs or of the policy is looked for
_MOST_STATES = MAX_STATES // 2  # of one truncation; the shorter ones are kept too
_SEARCH_STATES = 2**21  # how far a later step is looked for, while the optimum so far is unstable
_UNCHANGED = 1e-11
_PAST_LAST_STEP = 10


class Truncation(NamedTuple):
    station: Station
    found: Iterate


class View(NamedTuple):
    """What two truncations in a row show."""

    settled: int  # the last row on which they agree
    needed: int  # the last row that must be reported
    step: int  # the last settled row at which the rule changes
    stepping: bool  # whether it may well change again
    cause: str  # why the rule is unstable, if its last settled row holds for ever
    may_recover: bool  # whether a later step might mend that


def solve(tail: Tail, settings: Settings, given: Rule | None) -> Solution:
    """Optimise, or evaluate a rule whose last row holds from there on."""
    rows = 0 if given is None else len(given.policy)
    fewest = max(FEWEST_REPORTED, tail.terms.top + 1, rows)
    size = 2 * fewest + 56
    check_size("policy" if rows == fewest else "max_servers", 2 * size + 1, tail.crews, _MOST_STATES)
    station = tail.truncated(size)
    hopeless = "" if given is not None or tail.terms.chooses else tail.overload_of_largest_crew(station)
    if hopeless and not tail.discount:
        raise _unstable(hopeless)
    most = Settings().max_iterations if settings.by_values else settings.max_iterations
    runs = [_run(station, tail.discount, most, given, None)]
    while True:
        size *= 2
        runs.append(_run(tail.truncated(size), tail.discount, most, given, runs[-1].found))
        view = _view(tail, runs[-2], runs[-1], given, fewest, hopeless=bool(hopeless))
        at_limit = 2 * size > min(MAX_TRUNCATION, _MOST_STATES // tail.crews - 1)
        if at_limit or runs[-1].found.failure or not _must_go_on(tail, view, size):
            return _conclusion(tail, runs, view, settings, given, fewest)


def _run(
    station: Station, discount: float, most: int, given: Rule | None, before: Iterate | None
) -> Truncation:
    """A shorter truncation's policy is the start, apart from the rows near its end."""
    if given is not None:
        return Truncation(station, evaluate(station, discount, given.closed(station.last)))
    start = None if before is None else before.rule.closed(station.last, 3 * len(before.value) // 4)
    return Truncation(station, iterate_policies(station, discount, most, start))


def _view(
    tail: Tail, near: Truncation, far: Truncation, given: Rule | None, fewest: int, *, hopeless: bool
) -> View:
    settled = _agreeing(tail.discount, near, far)
    rule = given or far.found.rule.rows(max(settled, fewest))
    needed, cause = tail.reach(far.station, rule)
    if given is not None:
        return View(settled, max(fewest, needed), 0, False, cause, False)
    changes = (rule.policy[1:] != rule.policy[:-1]) | (rule.admit[1:] != rule.admit[:-1])
    step = int(np.flatnonzero(changes.any(1)).max(initial=0))
    # Short of the largest crew, or of a closed door, steps may come ever further apart.
    final = (rule.policy[-1] == tail.terms.top).all() or not rule.admit[-1].any()
    stepping = settled < (step + _PAST_LAST_STEP if final else 2 * step + _PAST_LAST_STEP)
    may_recover = bool(cause) and not hopeless and _may_change(tail, far, settled)
    return View(settled, max(fewest, needed), step, stepping, cause, may_recover)


def _agreeing(discount: float, short: Truncation, long: Truncation) -> int:
    """The last row up to which two truncations have the same values or, with no discounting, differences."""
    rows = short.station.last
    near, far = short.found.value[:rows], long.found.value[:rows]
    if discount:
        offset = long.found.gain / discount
        change = (near - far) + (short.found.gain - long.found.gain) / discount
        allowed = _UNCHANGED * np.maximum.accumulate(np.abs(far + offset).max(1) + abs(offset))[:, None]
    else:
        change = np.diff(near - far, axis=0)
        allowed = _UNCHANGED * np.maximum.accumulate(np.abs(far[1:] - far[0, 0]))
        allowed += 64 * EPS * (np.abs(near[1:]) + np.abs(far[1:]))
    return int(np.append((np.abs(change) <= allowed).all(1), False).argmin()) - 1


def _may_change(tail: Tail, far: Truncation, settled: int) -> bool:
    """Whether the optimum may differ further out. With a linear cost it cannot, once each customer adds all
    that one who is never served would."""
    terms = tail.terms
    if terms.least == terms.top and not terms.chooses:
        return False
    if not tail.discount:
        return tail.cost_rises or not tail.regular
    if not tail.linear or settled < 1:
        return True
    added = far.found.value[settled] - far.found.value[settled - 1]
    return not np.allclose(added * (tail.discount + terms.abandon), tail.marginal_cost(far.station), 1e-9, 0)


def _must_go_on(tail: Tail, view: View, size: int) -> bool:
    if view.may_recover and size * tail.crews < _SEARCH_STATES:
        return True
    if (view.stepping or not tail.regular) and size < 2 * LOOK_AHEAD:
        return True
    return view.settled < view.needed and bool(tail.discount or not view.cause)


def _conclusion(
    tail: Tail, runs: list[Truncation], view: View, settings: Settings, given: Rule | None, fewest: int
) -> Solution:
    size, cause, failure = runs[-1].station.last, view.cause, runs[-1].found.failure
    fatal, needed = not (tail.discount or failure), view.needed
    if cause and fatal:
        if given is not None or tail.terms.least == tail.terms.top:
            raise _unstable(cause)
        raise Unstable(
            f"the queue is unstable under the cheapest policy for its first {size:,} lengths: {cause}; "
            "give a higher holding_cost, a finite capacity or a discount_rate above 0"
        )
    if view.may_recover:
        cause += (
            f", as far as {max(view.settled, 0):,} customers; a later step of the policy would not be seen"
        )
    if needed >= size // 2:
        cause, needed = (
            f"none within {size // 2:,} customers, the most tried, which it often grows past",
            fewest,
        )
        if fatal:
            raise TooLong(f"the queue is unstable or nearly so, and has no steady state: {cause}")
    last = max(needed, min(view.step + _PAST_LAST_STEP, view.settled))
    solution = _reported(tail, runs, last, settings, given)
    if last > view.settled:
        failure = (
            failure
            or f"the truncation reached its limit of {size:,} customers with the answer still changing"
        )
    if failure:
        solution = solution._replace(failure=failure, error_bound=math.inf)
    caveat = solution.caveat or (tail.unseen_growth(solution.cost) if given is None else "")
    return solution._replace(caveat=caveat, no_steady_state=cause)


def _unstable(cause: str) -> Unstable:
    return Unstable(
        f"the queue is unstable, so it has no long-run average cost: {cause}; "
        "give more service, a finite capacity or a discount_rate above 0"
    )


def _reported(
    tail: Tail, runs: list[Truncation], last: int, settings: Settings, given: Rule | None
) -> Solution:
    """Rounding grows with the costs far out, so the shortest truncation that agrees has the best bound."""
    discount, far = tail.discount, runs[-1]
    short = next((run for run in runs[:-2] if _agreeing(discount, run, far) >= last), runs[-2])
    claim = Claim(given is None, settings.tolerance, endless=True)
    solution = certify(short.station, discount, short.found, claim)
    if discount:
        longer = far.found.value[: last + 1] + far.found.gain / discount
        change = float(np.abs(solution.value[: last + 1] - longer).max())
    else:
        change = abs(_gain(short) - _gain(far))
    if settings.by_values:
        solution = iterate_values(short.station, discount, settings, last)
    elif given is None:
        solution = solution._replace(iterations=sum(run.found.iterations for run in runs))
    assert solution.admit is not None
    return solution._replace(
        policy=solution.policy[: last + 1].copy("F"),
        value=solution.value[: last + 1].copy("F"),
        admit=solution.admit[: last + 1].copy("F"),
        error_bound=solution.error_bound + 2 * change,
    )


def _gain(run: Truncation) -> float:
    return run.found.gain + working_discount(run.station, 0) * float(run.found.value[0, 0])
