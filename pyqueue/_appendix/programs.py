"""The two programs of the thesis's appendices, as the public API runs them.

Both solve equation III.1.5 for a queue of capacity K with up to MBAR servers,

    V(x) = min over s <= min(x, MBAR) of
           [h(x) + c(s) + lambda(x) V(x+1) + s mu V(x-1)] / [alpha + lambda(x) + s mu],

with the listings' order of operations, starts, ties, stopping rules and counts.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.backend import Backend, use_fortran
from .._base.errors import InputError, SolverError, warn
from .._base.frozen import Floats, Frozen, Integers
from .compiled import CompiledPrograms
from .contraction import convergence
from .deck import Deck
from .pure import PurePrograms

if TYPE_CHECKING:
    from .._models.station import ServerControl

Arithmetic = Literal["double", "univac"]

MAX_DENSE_CAPACITY = 2_000
MAX_CHOICES = 20_000_000
THESIS_EPSILON = 100.0

_RANGE = {"double": "the range of double precision", "univac": "2**127, the range of univac arithmetic"}


class Step(NamedTuple):
    """One policy of policy improvement, with its cost from each state."""

    policy: Integers
    value: Floats


@dataclass(frozen=True, eq=False)
class PolicyImprovementResult(Frozen):
    """What `policy_improvement` returns.

    Attributes
    ----------
    policy : ndarray
        The servers to run at each queue length.
    value : ndarray
        The expected discounted cost from each queue length.
    iterations : int
        As in 1982, one less than the number of policies solved after the start.
    converged : bool
        Whether two successive value vectors were equal.

    Examples
    --------
    >>> import pyqueue as pq
    >>> from pathlib import Path
    >>> _ = Path("small.deck").write_text("0.1 2 3 4 1.25 1\\n0 1 3\\n0 1.5 4 7.5\\n2 2 1.5 0\\n")
    >>> deck = pq.read_deck("small.deck")
    >>> pq.policy_improvement(deck).value.round(1).tolist()
    [48.1, 50.6, 53.3, 56.9]
    """

    policy: Integers
    value: Floats
    iterations: int
    converged: bool
    _policies: Integers = field(repr=False)
    _values: Floats = field(repr=False)

    @property
    def history(self) -> tuple[Step, ...]:
        """Each policy that was tried, with its values.

        Returns
        -------
        tuple
            The initial policy and then one entry for each solve, each with `policy` and `value`.

        Examples
        --------
        >>> import pyqueue as pq
        >>> from pathlib import Path
        >>> _ = Path("small.deck").write_text("0.1 2 3 4 1.25 1\\n0 1 3\\n0 1.5 4 7.5\\n2 2 1.5 0\\n")
        >>> deck = pq.read_deck("small.deck")
        >>> pq.policy_improvement(deck).history[0].policy.tolist()
        [0, 0, 0, 0]
        """
        return tuple(map(Step, self._policies, self._values))


@dataclass(frozen=True, eq=False)
class SuccessiveApproximationResult(Frozen):
    """What `successive_approximation` returns.

    Attributes
    ----------
    policy : ndarray
        The servers that the last sweep chose at each queue length.
    value : ndarray
        The values after the last sweep.
    previous_value : ndarray
        The values before it.
    iterations : int
        The number of sweeps.
    converged : bool
        Whether the 1982 stopping rule was met; `error_bound` is what to trust.
    error_bound : float
        A bound on the distance of `value` from the optimum.
    contraction_modulus : float or None
        The factor by which a sweep is sure to shrink the error. It and
        `sweep_bound` are None on a result that was pickled without them.
    sweep_bound : float or None
        Lemma III.2.11's count of sweeps that is sure to come within `epsilon` of
        the optimum; it may be infinite.

    Examples
    --------
    >>> import warnings
    >>> import pyqueue as pq
    >>> from pathlib import Path
    >>> _ = Path("small.deck").write_text("0.1 2 3 4 1.25 1\\n0 1 3\\n0 1.5 4 7.5\\n2 2 1.5 0\\n")
    >>> deck = pq.read_deck("small.deck")
    >>> with warnings.catch_warnings(action="ignore", category=pq.QueueWarning):
    ...     run = pq.successive_approximation(deck, max_iterations=5, epsilon=0)
    >>> run.iterations, run.converged
    (5, False)
    """

    policy: Integers
    value: Floats
    previous_value: Floats
    iterations: int
    converged: bool
    error_bound: float
    contraction_modulus: float | None = field(default=None, compare=False)
    sweep_bound: float | None = field(default=None, compare=False)


def policy_improvement(
    deck: Deck | ServerControl,
    *,
    arithmetic: Arithmetic = "double",
    backend: Backend | None = None,
    max_iterations: int = 200,
    initial_policy: ArrayLike | None = None,
) -> PolicyImprovementResult:
    """Run the program of Appendix II: policy improvement with Gauss-Jordan elimination.

    It stops when two successive value vectors are equal.

    Parameters
    ----------
    deck : Deck or ServerControl
        A deck from `read_deck`, or a finite, discounted model with no later keywords.
    arithmetic : {"double", "univac"}, default: "double"
        "univac" is the 27-bit arithmetic of 1982, which gives the thesis's digits.
    backend : {"fortran", "python"}, optional
        By default the compiled core, if it was built. Both give the same bits.
    max_iterations : int, default: 200
        The most policies to try. A run that reaches it warns.
    initial_policy : array_like, optional
        A crew for each state. The default, as in the listing, is never to serve.

    Returns
    -------
    PolicyImprovementResult
        The last policy and its values, with every step on the way.

    Examples
    --------
    >>> import pyqueue as pq
    >>> from pathlib import Path
    >>> _ = Path("small.deck").write_text("0.1 2 3 4 1.25 1\\n0 1 3\\n0 1.5 4 7.5\\n2 2 1.5 0\\n")
    >>> deck = pq.read_deck("small.deck")
    >>> pq.policy_improvement(deck, arithmetic="univac").policy.tolist()
    [0, 1, 2, 2]
    """
    deck = as_deck(deck)
    most = checks.whole("max_iterations", max_iterations, least=1)
    if deck.capacity > MAX_DENSE_CAPACITY:
        raise InputError(
            f"K: is {deck.capacity:,}, but the limit for the dense solve is {MAX_DENSE_CAPACITY:,}; "
            "`pyqueue solve` and pq.solve take larger models"
        )
    start = _initial_policy(deck, initial_policy)
    try:
        policies, values, count, converged = _programs(deck, arithmetic, backend).improve(start, most)
    except OverflowError:
        raise _overflow(arithmetic) from None
    except ZeroDivisionError:
        raise SolverError(
            f"the equations are singular in {arithmetic} arithmetic: ALF = {deck.discount_rate:g} is lost "
            "beside the other rates; `pyqueue solve` and pq.solve handle tiny discount rates"
        ) from None
    if not converged:
        warn(f"policy improvement did not converge: it reached its cap of {most} policies")
    return PolicyImprovementResult(policies[-1], values[-1], count, converged, policies, values)


def successive_approximation(
    deck: Deck | ServerControl,
    *,
    epsilon: float | None = None,
    max_iterations: int = 1000,
    initial_value: ArrayLike | None = None,
    arithmetic: Arithmetic = "double",
    backend: Backend | None = None,
) -> SuccessiveApproximationResult:
    """Run the program of Appendix III: value iteration with two buffers.

    It stops when no value moves by more than `epsilon`. That rule does not bound
    the error, so the run warns when `error_bound`, which does, exceeds `epsilon`.

    Parameters
    ----------
    deck : Deck or ServerControl
        A deck from `read_deck`, or a finite, discounted model with no later keywords.
    epsilon : float, optional
        By default the deck's EPS, or else the thesis's 100.
    max_iterations : int, default: 1000
        The most sweeps. A run that reaches it warns.
    initial_value : array_like, optional
        A value for each state, in place of the listing's start.
    arithmetic : {"double", "univac"}, default: "double"
        "univac" is the 27-bit arithmetic of 1982, which gives the thesis's digits.
    backend : {"fortran", "python"}, optional
        By default the compiled core, if it was built. Both give the same bits.

    Returns
    -------
    SuccessiveApproximationResult
        The last sweep's policy and values, and a bound on their error.

    Examples
    --------
    >>> import warnings
    >>> import pyqueue as pq
    >>> from pathlib import Path
    >>> _ = Path("small.deck").write_text("0.1 2 3 4 1.25 1\\n0 1 3\\n0 1.5 4 7.5\\n2 2 1.5 0\\n")
    >>> deck = pq.read_deck("small.deck")
    >>> with warnings.catch_warnings(action="ignore", category=pq.QueueWarning):
    ...     run = pq.successive_approximation(deck, epsilon=0.001)
    >>> run.policy.tolist(), run.error_bound < 0.1
    ([0, 1, 2, 2], True)
    """
    deck = as_deck(deck)
    most = checks.whole("max_iterations", max_iterations, least=1)
    if epsilon is None:
        epsilon = THESIS_EPSILON if deck.epsilon is None else deck.epsilon
    epsilon = checks.number("epsilon", epsilon, least=0)
    start = None
    if initial_value is not None:
        start = checks.table("initial_value", initial_value, deck.capacity + 1, "one for each state")
    choices = deck.capacity * min(deck.capacity, deck.max_servers)
    if choices > MAX_CHOICES:
        raise InputError(
            f"K and MBAR: a sweep would try {choices:,} crews, but the limit is {MAX_CHOICES:,}; "
            "`pyqueue solve` and pq.solve take larger models"
        )
    try:
        programs = _programs(deck, arithmetic, backend)
        run = programs.approximate(start, epsilon, most)
    except (OverflowError, ZeroDivisionError):
        raise _overflow(arithmetic) from None
    bound = programs.error_bound(run.value)
    modulus, enough = convergence(deck, epsilon, run.first_move)
    distance = f"the values may be up to {bound:,.7g} from the optimum"
    if not run.converged:
        count = f"asks for {enough:,.15g} sweeps" if enough < math.inf else "gives no number of sweeps"
        warn(
            f"successive approximation did not converge: it reached its cap of {most} sweeps, "
            f"and {distance}; with a contraction modulus of {modulus:.12g}, "
            f"Lemma III.2.11 {count} to come within EPS = {epsilon:g}"
        )
    elif bound > epsilon:
        warn(f"successive approximation met the 1982 stopping rule with EPS = {epsilon:g}, but {distance}")
    return SuccessiveApproximationResult(
        run.policy, run.value, run.previous, run.sweeps, run.converged, bound, modulus, enough
    )


def _initial_policy(deck: Deck, given: ArrayLike | None) -> Integers:
    if given is None:
        return np.zeros(deck.capacity + 1, np.int32)
    policy = checks.table("initial_policy", given, deck.capacity + 1, "one for each state", least=0)
    for x, crew in enumerate(policy.tolist()):
        if checks.whole(f"initial_policy[{x}]", crew) > min(x, deck.max_servers):
            raise InputError(
                f"initial_policy[{x}]: is {crew:g}, but at most {min(x, deck.max_servers)} can serve there: "
                "no more than the queue size or MBAR"
            )
    return policy.astype(np.int32)


def _programs(deck: Deck, arithmetic: str, backend: str | None) -> CompiledPrograms | PurePrograms:
    univac = checks.choice("arithmetic", arithmetic, ("double", "univac")) == "univac"
    return (CompiledPrograms if use_fortran(backend) else PurePrograms)(deck, univac)


def _overflow(arithmetic: str) -> SolverError:
    return SolverError(f"overflow: a number exceeds {_RANGE[arithmetic]}; state the costs in larger units")


def as_deck(source: object) -> Deck:
    if isinstance(source, Deck):
        return source
    from .conversion import deck_from_model  # here, so that a deck's run does not load the models

    return deck_from_model(source)
