"""The two programs of the thesis's appendices, as the public API runs them.

Both solve equation III.1.5 for a queue of capacity K with up to MBAR servers,

    V(x) = min over s <= min(x, MBAR) of
           [h(x) + c(s) + lambda(x) V(x+1) + s mu V(x-1)] / [alpha + lambda(x) + s mu],

with the listings' order of operations, starts, ties, stopping rules and counts.
"""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._backend import Backend, use_fortran
from .._errors import InputError, SolverError, warn
from .._frozen import Floats, Frozen, Integers
from .compiled import CompiledPrograms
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
    """Appendix II's answer. `history[0]` is the start, never serving; then comes one entry per solve."""

    policy: Integers
    value: Floats
    iterations: int
    converged: bool
    _policies: Integers = field(repr=False)
    _values: Floats = field(repr=False)

    @property
    def history(self) -> tuple[Step, ...]:
        return tuple(map(Step, self._policies, self._values))


@dataclass(frozen=True, eq=False)
class SuccessiveApproximationResult(Frozen):
    """Appendix III's answer. `converged` is the 1982 rule; `error_bound` is what to trust."""

    policy: Integers
    value: Floats
    previous_value: Floats
    iterations: int
    converged: bool
    error_bound: float


def policy_improvement(
    deck: "Deck | ServerControl",
    *,
    arithmetic: Arithmetic = "double",
    backend: Backend | None = None,
    max_iterations: int = 200,
) -> PolicyImprovementResult:
    """Run Appendix II until two successive value vectors are equal, or for `max_iterations` policies.

    As in 1982, `iterations` is one less than the number of policies solved.
    """
    deck = _as_deck(deck)
    most = _checks.whole("max_iterations", max_iterations, least=1)
    if deck.capacity > MAX_DENSE_CAPACITY:
        raise InputError(
            f"K: is {deck.capacity:,}, but the limit for the dense solve is {MAX_DENSE_CAPACITY:,}; "
            "`pyqueue solve` and pq.solve take larger models"
        )
    try:
        programs = _programs(deck, arithmetic, backend)
        policies, values = [np.zeros(deck.capacity + 1, np.int32)], [programs.start(deck.turned_away_rate)]
        steps, converged = programs.improvements(values[0]), False
        while not converged and len(values) <= most:
            policy, value, converged = next(steps)
            policies.append(policy)
            values.append(value)
    except OverflowError:
        raise _overflow(arithmetic) from None
    except ZeroDivisionError:
        raise SolverError(
            f"the equations are singular in {arithmetic} arithmetic: ALF = {deck.discount_rate:g} is lost "
            "beside the other rates; `pyqueue solve` and pq.solve handle tiny discount rates"
        ) from None
    if not converged:
        warn(f"policy improvement did not converge: it reached its cap of {most} policies")
    return PolicyImprovementResult(
        policies[-1], values[-1], len(values) - 2, converged, np.array(policies), np.array(values)
    )


def successive_approximation(
    deck: "Deck | ServerControl",
    *,
    epsilon: float | None = None,
    max_iterations: int = 1000,
    initial_value: ArrayLike | None = None,
    arithmetic: Arithmetic = "double",
    backend: Backend | None = None,
) -> SuccessiveApproximationResult:
    """Run Appendix III until no value moves by more than `epsilon`, or for `max_iterations` sweeps.

    `epsilon` defaults to the deck's EPS, or else the thesis's 100. That rule does not bound the
    error, so the run warns when `error_bound`, which does, exceeds `epsilon`.
    """
    deck = _as_deck(deck)
    most = _checks.whole("max_iterations", max_iterations, least=1)
    if epsilon is None:
        epsilon = THESIS_EPSILON if deck.epsilon is None else deck.epsilon
    epsilon = _checks.number("epsilon", epsilon, least=0)
    start, largest = None, 0.0
    if initial_value is not None:
        start = _checks.table("initial_value", initial_value, deck.capacity + 1, "one for each state")
        largest = float(np.abs(start).max())
    choices = deck.capacity * min(deck.capacity, deck.max_servers)
    if choices > MAX_CHOICES:
        raise InputError(
            f"K and MBAR: a sweep would try {choices:,} crews, but the limit is {MAX_CHOICES:,}; "
            "`pyqueue solve` and pq.solve take larger models"
        )
    try:
        programs = _programs(deck, arithmetic, backend, largest)
        if start is None:
            start = programs.start(float(deck.arrival_rate[-1]))
        # An EPS past the arithmetic's range stops the run just as its largest number does.
        value, previous, policy, sweeps, converged = programs.approximate(
            start, min(epsilon, 1.7e38) if arithmetic == "univac" else epsilon, most
        )
    except (OverflowError, ZeroDivisionError):
        raise _overflow(arithmetic) from None
    bound = programs.error_bound(value)
    distance = f"the values may be up to {bound:,.7g} from the optimum"
    if not converged:
        warn(
            f"successive approximation did not converge: it reached its cap of {most} sweeps, and {distance}"
        )
    elif bound > epsilon:
        warn(f"successive approximation met the 1982 stopping rule with EPS = {epsilon:g}, but {distance}")
    return SuccessiveApproximationResult(policy, value, previous, sweeps, converged, bound)


def _programs(
    deck: Deck, arithmetic: str, backend: str | None, largest_start: float = 0.0
) -> CompiledPrograms | PurePrograms:
    univac = _checks.choice("arithmetic", arithmetic, ("double", "univac")) == "univac"
    fortran = use_fortran(backend)
    if univac and max(deck._largest, largest_start) >= 2.0**127:
        raise OverflowError
    # Doubles overflow without a sign, so rule it out beforehand; ordinary decks pass the first test.
    if max(deck._largest, 1 / deck.discount_rate, largest_start) > 1e50:
        arrivals = max(float(deck.arrival_rate.max()), deck.turned_away_rate)
        cost = float(np.abs(deck.holding_cost).max()) + float(np.abs(deck.server_cost).max())
        cost += arrivals * abs(deck.lost_customer_cost)
        rate = 1 + deck.discount_rate + arrivals + deck.max_servers * deck.service_rate
        if not rate * max(cost / deck.discount_rate, largest_start, 1) < 1e305:
            raise OverflowError
    return (CompiledPrograms if fortran else PurePrograms)(deck, univac)


def _overflow(arithmetic: str) -> SolverError:
    return SolverError(f"overflow: a number exceeds {_RANGE[arithmetic]}; state the costs in larger units")


def _as_deck(source: object) -> Deck:
    if isinstance(source, Deck):
        return source
    from .._models.decks import deck_from_model

    return deck_from_model(source)
