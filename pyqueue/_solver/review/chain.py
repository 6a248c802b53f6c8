"""Solves the linear equations of one policy, for its values or for its visits to each state.

fortran/solver/review/chain.f90 describes the chain. Two matrices are factorised: the moves among the states
that keep their crew, which has a block for each layer, and the chain censored to the landings. If that chain
is costly to make, its values are first sought by iteration.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ..._base.backend import core
from ..._base.frozen import Flags, Floats, Integers
from ..solution import EPS
from . import limits
from .phases import HOLDING, RESTING, STARTING
from .problem import ReviewProblem

LEFT_OUT = -1  # in a policy, marks a state that cannot be reached
_MOST_RAISED = 3  # the switches up at one queue length lead to landings only if there are this few
_MANY_LANDINGS = 100  # from this many on, a few passes are quicker than one for each landing
_WORK_PER_CALL = 1e9  # multiplications, so that Ctrl-C is seen
_BUFFER = 2**18  # the entries of the censored chain that one call may return
_TOLERANCE = 2e-13  # of every residual, as a share of a typical entry of the right-hand side
_SPREAD = _TOLERANCE / EPS  # the ratio up to which two numbers are of a like size
_GRACE = 8  # the products after which each further one must halve the residual, on average


class EnvelopeFactors(NamedTuple):
    """The LU factors of I - P, as fortran/solver/review/envelope.f90 lays them out."""

    span: Integers
    entries: Floats

    def solved(self, vector: Floats, *, transposed: bool = False) -> Floats:
        """Solve the equations, or their transpose, for this right-hand side, which is overwritten."""
        core.review.solve_factorised(*self, transposed, vector)
        return vector


class KrylovSolver:
    """Solves (I - P) v = c, given `killed` = (I - P) 1. Later right-hand sides reuse the directions.

    It suits a chain that soon forgets its start, and needs only a few products with P. The method is GMRES:
    the solution is the combination of the directions so far that leaves the least residual, and that residual
    gives the next direction. The matrix I - P is nearly singular along the constant vector, so that is the
    first direction. Its image, the chance of being killed, is given, since a product would lose it.

    Every residual is brought below one tolerance. That serves only if all the equations are of a like size.
    """

    def __init__(self, killed: Floats) -> None:
        self._killed = killed
        self._directions = np.full((len(killed), 1), len(killed) ** -0.5)  # orthonormal
        self._images = killed[:, None] / (killed.max() or 1)

    def solved(self, vector: Floats, product: Callable[[Floats], Floats]) -> Floats | None:
        """The solution, or None if the residual does not soon fall to rounding. `product` is v -> P v."""
        typical, most_killed = float(np.median(np.abs(vector))), float(self._killed.max())
        if not (np.abs(vector).max() / _SPREAD < typical and most_killed / _SPREAD < self._killed.min()):
            return None
        target = vector / typical
        allowed = float(np.abs(target).max()) * 2**_GRACE
        while True:
            basis, triangle = np.linalg.qr(self._images)
            if np.abs(triangle.diagonal()).min() < 1 / _SPREAD:  # a second direction is nearly singular
                return None
            weights = np.linalg.solve(triangle, basis.T @ target)
            varying: Floats = self._directions[:, 1:] @ weights[1:]
            residual = target - self._images @ weights
            error = np.abs(residual).max() + EPS * np.abs(varying).max()
            if error <= _TOLERANCE:
                with np.errstate(over="ignore"):  # the caller reports values that overflow
                    return typical * (varying + float(weights[0] / most_killed))
            allowed /= 2
            if error > allowed or len(weights) == len(vector):
                return None
            direction = np.linalg.qr(np.column_stack([self._directions, residual]))[0][:, -1].copy()
            self._directions = np.column_stack([self._directions, direction])
            self._images = np.column_stack([self._images, direction - product(direction)])


class ReviewChain:
    """One policy's chain from review to review, killed at a discount rate above 0."""

    def __init__(self, problem: ReviewProblem, policy: Integers, discount: float) -> None:
        transitions, lengths, calls = problem.transitions, problem.phases.lengths, problem.calls(policy)
        keeps, switches = policy == problem.s, (policy != problem.s) & (policy != LEFT_OUT) & ~calls
        raised, lands = (_targets(policy, switches & way) for way in (policy > problem.s, policy < problem.s))
        # A landing saves following each switch to it, but makes the censored chain larger.
        lands |= raised & (raised.sum(1, keepdims=True) <= _MOST_RAISED)
        lands[0, 0] |= not lands.any()  # f2py takes no empty tables, and any state may serve as a landing

        transitions.require(HOLDING, keeps | raised | lands)
        if len(lengths) > STARTING:
            transitions.require(STARTING, calls)
        if len(lengths) > RESTING:
            called = np.bincount(policy[calls], minlength=policy.shape[1]) > 0
            transitions.require(RESTING, np.broadcast_to(called, policy.shape))
        chances = np.array(
            [(math.exp(-discount * t), -math.expm1(-discount * t)) for t in lengths], order="F"
        )

        # Landings are numbered by x, which makes their chain banded. Kept states are numbered by layer.
        tables = np.full((*policy.shape, 3), -1, np.int32, order="F")
        tables[:, :, 0], landing, kept = policy, tables[:, :, 1], tables[:, :, 2]
        self._place = np.array(np.nonzero(lands), np.int32, order="F")
        landing[lands] = np.arange(self._place.shape[1])
        states = np.flatnonzero((keeps & ~lands).T).astype(np.int32)
        kept.T.flat[states] = np.arange(len(states))
        among_kept = _among(
            states, transitions.span[..., HOLDING], transitions.store.entries, kept, *chances[HOLDING]
        )
        self._packed = transitions.span, transitions.store.entries, chances, tables, *among_kept
        self._problem, self._policy, self._discount = problem, policy, discount
        self._iterates = bool(calls.any()) and lands.sum() >= _MANY_LANDINGS and chances[:, 0].min() > EPS

    def values(self, cost: Floats) -> Floats:
        """The discounted sum of this cost, paid at each review, from each state on."""
        until_landing = self._ahead(cost, np.zeros(self._place.shape[1]))
        product = partial(self._ahead, self._problem.station.table())
        following = self._krylov.solved(until_landing, product) if self._iterates else None
        if following is None:
            self._iterates, following = False, self._censored.solved(until_landing)
        value = cost.copy("F")
        core.review.review_values(*self._packed, 0, following, value)
        return value

    def visits(self, start: Floats) -> tuple[Floats, Floats]:
        """From these starts, the discounted number of reviews in each state, and of rests begun there."""
        none = np.zeros(self._place.shape[1])
        _, _, landed = core.review.review_visits(*self._packed, self._place, start, none)
        landings = self._censored.solved(landed, transposed=True)
        reviews, rests, _ = core.review.review_visits(*self._packed, self._place, start, landings)
        return reviews, rests

    def _ahead(self, cost: Floats, following: Floats) -> Floats:
        """The value that follows each landing: these costs until the next landing, and then `following`."""
        return core.review.review_values(*self._packed, self._place[1].min(), following, cost.copy("F"))

    @cached_property
    def _krylov(self) -> KrylovSolver:
        """Solves the censored chain's equations without its matrix, which takes a pass for each landing."""
        problem, discount, none = self._problem, self._discount, np.zeros(self._place.shape[1])
        killed = self._ahead(discount * problem.durations(self._policy, discount), none)
        return KrylovSolver(killed / math.exp(-discount * problem.phases.review))

    @cached_property
    def _censored(self) -> EnvelopeFactors:
        """The factors for the censored chain, whose rows the kernel returns a few at a time."""
        count = self._place.shape[1]
        covered, killed = np.zeros((2, count), np.int32, order="F"), np.zeros(count)
        done, pieces = 0, [np.zeros(0)]
        while done < count:
            buffer = np.empty(_BUFFER + count)
            done, used = core.review.censored_rows(*self._packed, self._place, done, buffer, covered, killed)
            pieces.append(buffer[:used])
            limits.check_entries(sum(map(len, pieces)))
        rows = _laid_out(*covered)
        return _factorised(
            rows, np.concatenate(pieces), np.arange(count, dtype=np.int32), 1.0, killed, *covered
        )


def _targets(policy: Integers, deciding: Flags) -> Flags:
    """The states (x, crew wanted) just after the decisions in these states."""
    targets = np.zeros(policy.shape, bool, order="F")
    targets[np.nonzero(deciding.T)[1], policy.T[deciding.T]] = True
    return targets


def _among(
    states: Integers, span: Integers, entries: Floats, number: Integers, survives: float, killed: float
) -> EnvelopeFactors:
    """The factors for the moves among some states, which are given as places in a flattened table."""
    rows = number.shape[0]
    layer_start = states - states % rows
    source = span.reshape((3, -1), order="F")[:, states] + np.outer([1, 1, -1], layer_start)
    first, last = np.searchsorted(states, source[0]), np.searchsorted(states, source[1], "right") - 1
    return _factorised(
        source, entries, number.ravel("F"), survives, np.full(len(states), killed), first, last
    )


def _factorised(
    source: Integers,
    entries: Floats,
    column: Integers,
    scale: float,
    killed: Floats,
    first: Integers,
    last: Integers,
) -> EnvelopeFactors:
    """Factorise I - P, whose row k is 0 outside the columns first[k] to last[k]. Overwrites `killed`."""
    k = np.arange(len(killed))
    if not len(k):  # f2py takes no empty tables
        return EnvelopeFactors(np.zeros((3, 1), np.int32), np.ones(1))
    first, last = np.minimum(first, k), np.maximum.accumulate(np.maximum(last, k))
    size, work = int((last - first + 1).sum()), np.cumsum((k - first + 1.0) * (last - k + 1))
    limits.check_entries(size)
    limits.check_elimination(work[-1])
    factors = EnvelopeFactors(_laid_out(first, last), np.zeros(size))
    source, done = np.asfortranarray(source, np.int32), 0
    while done < len(k):
        end = int(np.searchsorted(work, work[done] + _WORK_PER_CALL, "right"))
        core.review.factorise(
            source, entries, column, scale, factors.span, done, end, factors.entries, killed
        )
        done = end
    return factors


def _laid_out(first: Integers, last: Integers) -> Integers:
    """The spans of ragged rows that lie one after another."""
    return np.array([first, last, np.cumsum(last - first + 1) - last - 1], np.int32, order="F")
