"""Infinite capacity, through truncations that double until the rows reported no longer change."""

from typing import NamedTuple

import numpy as np

from ..._models.schedules import MAX_TRUNCATION, Polynomial
from ..solution import EPS, Settings, Solution, TooLong, Unstable
from .certificate import Claim, certify
from .iteration import Iterate, evaluate, iterate_policies, working_discount
from .station import MAX_STATES, Rule, Station, check_size, constant_rule
from .tail import Tail
from .values import iterate_values

FEWEST_REPORTED = 100
LOOK_AHEAD = 2**13  # rows that are always solved, unless the model's formulas rule out surprises
_SEARCH_STATES = 2**21  # how far a late step of an unstable optimum is looked for
_UNCHANGED = 1e-11
_PAST_LAST_STEP = 10


class Truncation(NamedTuple):
    station: Station
    found: Iterate


class View(NamedTuple):
    """What two truncations in a row show."""

    settled: int  # the last row on which they agree
    last: int  # the last row to report
    cause: str  # why the rule is unstable, if its last settled row holds for ever
    done: bool


def solve(tail: Tail, settings: Settings, given: Rule | None) -> Solution:
    """Optimise, or evaluate a rule whose last row holds from there on."""
    crews, discount = len(np.asarray(tail.model.server_cost)), tail.discount
    fewest = max(FEWEST_REPORTED, tail.terms.top + 1, 0 if given is None else len(given.policy))
    size = 2 * fewest + 56
    check_size(
        "max_servers" if given is None or len(given.policy) < fewest else "policy", 2 * size + 1, crews
    )
    limit = min(MAX_TRUNCATION, MAX_STATES // crews - 1)
    station = tail.truncated(size)
    hopeless = "" if given is not None or tail.terms.chooses else _overloaded(tail, station)
    if hopeless and not discount:
        raise _unstable(hopeless)
    most = Settings().max_iterations if settings.by_values else settings.max_iterations
    runs = [_run(station, discount, most, given, None)]
    while True:
        size *= 2
        runs.append(_run(tail.truncated(size), discount, most, given, runs[-1].found))
        view = _view(tail, runs[-2], runs[-1], given, fewest)
        may_step = bool(view.cause) and given is None and not hopeless and _may_step(tail, runs[-1], view)
        unseen = not tail.regular and size < 2 * LOOK_AHEAD
        searching = may_step and size * crews < _SEARCH_STATES
        finished = view.done or bool(view.cause and not discount)
        if (finished and not (unseen or searching)) or 2 * size > limit or runs[-1].found.failure:
            break
    cause, failure = view.cause, runs[-1].found.failure
    if not cause and view.last > size // 2:
        cause = f"none within {size // 2:,} customers, the most that was tried, which it often grows past"
        if not (discount or failure):
            raise TooLong(f"the queue is unstable or nearly so, and has no steady state: {cause}")
    elif cause and not (discount or failure):
        if given is not None or tail.terms.least == tail.terms.top:
            raise _unstable(cause)
        raise Unstable(
            f"the queue is unstable under the cheapest policy for its first {size:,} lengths: {cause}; "
            "give a higher holding_cost, a finite capacity or a discount_rate above 0"
        )
    elif may_step:
        cause += f", as far as {view.settled:,} customers; a later step of the policy would not be seen"

    last = min(view.last, size // 2 - 1) if not cause or view.cause else fewest
    solution = _reported(tail, runs, last, settings, given)
    if last > view.settled and not failure:
        failure = f"the truncation reached its limit of {size:,} customers with the answer still changing"
        solution = solution._replace(error_bound=float("inf"))
    caveat = solution.caveat or (_unseen_growth(tail, solution.cost) if given is None else "")
    return solution._replace(failure=solution.failure or failure, caveat=caveat, no_steady_state=cause)


def _overloaded(tail: Tail, station: Station) -> str:
    """Why even the largest crew cannot keep up, or nothing."""
    top = tail.terms.top
    return tail.overload(station, constant_rule(station.shape[1], top), np.array([top], np.int32))


def _unstable(cause: str) -> Unstable:
    return Unstable(
        f"the queue is unstable, so it has no long-run average cost: {cause}; "
        "give more service, a finite capacity or a discount_rate above 0"
    )


def _run(
    station: Station, discount: float, most: int, given: Rule | None, before: Iterate | None
) -> Truncation:
    """A shorter truncation's policy is the start, apart from the rows near its end."""
    if given is not None:
        return Truncation(station, evaluate(station, discount, given.closed(station.last)))
    start = None if before is None else before.rule.closed(station.last, 3 * len(before.value) // 4)
    return Truncation(station, iterate_policies(station, discount, most, start))


def _view(tail: Tail, near: Truncation, far: Truncation, given: Rule | None, fewest: int) -> View:
    settled = _agreeing(tail.discount, near, far)
    rule = given or far.found.rule.rows(max(settled, fewest))
    needed, cause = tail.reach(far.station, rule)
    last = wanted = max(fewest, needed)
    if given is None:
        step = _last_step(rule)
        last = max(last, step + _PAST_LAST_STEP)
        at_top = (rule.policy[-1] == tail.terms.top).all() or not rule.admit[-1].any()
        wanted = last if at_top else max(last, 2 * step)  # steps may come ever further apart
    return View(settled, last, cause, wanted <= settled)


def _last_step(rule: Rule) -> int:
    changes = (rule.policy[1:] != rule.policy[:-1]) | (rule.admit[1:] != rule.admit[:-1])
    return int(np.flatnonzero(changes.any(1)).max(initial=-1))


def _agreeing(discount: float, short: Truncation, long: Truncation) -> int:
    """The last row up to which two truncations have the same values or, with no discounting, differences."""
    rows = short.station.last
    near, far = short.found.value[:rows], long.found.value[:rows]
    if discount:
        offset = long.found.gain / discount
        change = (near - far) + (short.found.gain - long.found.gain) / discount
        allowed = _UNCHANGED * np.maximum.accumulate(np.abs(far + offset).max(1))[:, None]
    else:
        change = np.diff(near - far, axis=0)
        allowed = _UNCHANGED * np.maximum.accumulate(np.abs(far[1:] - far[0, 0]))
        allowed += 64 * EPS * (np.abs(near[1:]) + np.abs(far[1:]))
    return int(np.append((np.abs(change) <= allowed).all(1), False).argmin()) - 1


def _may_step(tail: Tail, far: Truncation, view: View) -> bool:
    """Whether an optimum that is unstable so far might not be further out. With a linear cost it cannot
    change once each customer adds all that one who is never served would."""
    terms = tail.terms
    if terms.least == terms.top and not terms.chooses:
        return False
    if not tail.discount:
        return tail.cost_rises or not tail.regular
    if not tail.linear or view.settled < 1:
        return True
    added = far.found.value[view.settled] - far.found.value[view.settled - 1]
    return not np.allclose(added * (tail.discount + terms.abandon), tail.marginal_cost(far.station), 1e-9, 0)


def _reported(
    tail: Tail, runs: list[Truncation], last: int, settings: Settings, given: Rule | None
) -> Solution:
    """Rounding grows with the costs far out, so the shortest truncation that agrees has the best bound."""
    discount, far = tail.discount, runs[-1]
    short = next((run for run in runs[:-2] if _agreeing(discount, run, far) >= last), runs[-2])
    solution = certify(short.station, discount, short.found, Claim(given is None, settings.tolerance))
    if discount:
        longer = far.found.value[: last + 1] + far.found.gain / discount
        change = float(np.abs(solution.value[: last + 1] - longer).max())
    else:
        change = abs(_gain(short) - _gain(far))
    iterations = sum(run.found.iterations for run in runs) if given is None else 1
    if settings.by_values:
        solution = iterate_values(short.station, discount, settings)
        iterations = solution.iterations
    if solution.caveat.startswith("the average cost depends"):  # its figures would be the truncation's
        caveat = "the average cost depends on the starting state; average_cost holds for an empty start"
        solution = solution._replace(caveat=caveat)
    assert solution.admit is not None
    return solution._replace(
        policy=solution.policy[: last + 1].copy("F"),
        value=solution.value[: last + 1].copy("F"),
        admit=solution.admit[: last + 1].copy("F"),
        iterations=iterations,
        error_bound=solution.error_bound + 2 * change,
    )


def _gain(run: Truncation) -> float:
    return run.found.gain + working_discount(run.station, 0) * float(run.found.value[0, 0])


def _unseen_growth(tail: Tail, average_cost: float) -> str:
    """A stable policy is the best only if an endless queue costs more, which a function may never show."""
    terms = tail.terms
    if tail.discount or terms.abandon or terms.waiting > 0 or isinstance(tail.holding, Polynomial):
        return ""
    far = tail.far_costs[1]
    needed = average_cost - float(np.asarray(tail.model.server_cost)[terms.least : terms.top + 1].min())
    if far >= needed or not tail.cost_rises:
        return ""
    return (
        f"holding_cost was seen as far as state {MAX_TRUNCATION:,}, where it is {far:.7g} and rising; "
        f"unless it goes on to pass {needed:.7g}, letting the queue grow for ever may cost less"
    )
