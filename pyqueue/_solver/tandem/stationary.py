"""The long-run distribution of a chain, with a bound on its error.

Each closed class is killed at one state, its pin. The time that a start at the pin spends in each state is
then in proportion to the long-run probabilities. If the flows into and out of each state differ by rho, no
probability is off by more than the sum of |rho| T, where T is the mean time from each state to the pin. That
bounds the harm of underflow in elimination, and it is what multigrid must prove.
"""

from typing import NamedTuple

import numpy as np

from ..._base import progress
from ..._base.frozen import Flags, Floats, Integers
from ..solution import EPS
from .chain import TandemChain
from .elimination import EliminationPlan, FrontalFactors, plan_elimination
from .linear import multigrid, quick_plan

TOO_LARGE = "multigrid could not prove the steady state, and the line is too large for elimination"
TOO_SLOW = "the chain travels between some of its states too rarely for any arithmetic here to weigh them"

# Elimination gets the smallest probabilities too, so it may take this many times as long as multigrid.
_ALLOWANCE = 4
_GOOD_ENOUGH = 1e-11  # an error at which multigrid has done as well as elimination would
_ROUNDS, _LAST_ROUNDS = 10, 60  # of multigrid, when elimination can take over and when it cannot


class StationaryDistribution(NamedTuple):
    """The long run of an empty start."""

    probabilities: Floats
    support: Flags  # the states of the closed classes that it may end in
    error: float = 0.0  # of the probability of any set of states; 0 after elimination
    failure: str = ""  # the cause to give if a figure cannot be certified


class ClassDistributions(NamedTuple):
    """The long-run distribution within each closed class, found by elimination."""

    factors: FrontalFactors  # of the chain that is killed at the pins
    label: Integers  # each state's closed class, or 0
    pins: Integers  # a state of each class
    within: Floats  # each state's long-run probability, given its class

    def from_empty(self) -> Floats:
        """The long-run distribution: each class's, times the probability that an empty start ends there."""
        if len(self.pins) == 1:
            return self.within
        start = np.zeros(len(self.label))
        start[0] = 1
        time_at_pins = self.factors.solve(start, transposed=True)[self.pins]
        probabilities: Floats = self.within * np.append(0, time_at_pins / time_at_pins.sum())[self.label]
        return probabilities


def distribution(chain: TandemChain) -> StationaryDistribution:
    """The long run of an empty start. Multigrid is tried first, if elimination would be slow."""
    progress.report("the steady state")
    label, reached = chain.classes()
    label = np.where(reached, label, 0)  # the classes that an empty start reaches have the lowest numbers
    support, one_class = label > 0, label.max() == 1
    ignored = ~(support if one_class else reached)
    chain = chain.stopped_at(ignored)
    found = StationaryDistribution(np.full(len(label), np.nan), support, np.inf, TOO_LARGE)
    if (plan := quick_plan(chain, _ALLOWANCE)) is None:
        plan = plan_elimination(chain)
        if one_class:
            found = _by_multigrid(chain, support, _ROUNDS if plan else _LAST_ROUNDS)
        if plan is None or found.error <= _GOOD_ENOUGH:
            return found
    if (classes := class_distributions(plan, label, ignored)) is None:
        return found._replace(failure=TOO_SLOW)
    return StationaryDistribution(classes.from_empty(), support)


def class_distributions(
    plan: EliminationPlan, label: Integers, ignored: Flags, pins: Integers | None = None
) -> ClassDistributions | None:
    """Eliminate, with the `ignored` states killed too. The pins default to each class's first state.

    Any pins serve unless something underflows. Then likelier pins are tried, and then extended precision.
    If that underflows too, the result is None.
    """
    fastest = plan.chain.max_total_rate

    def attempt(pins: Integers, wide: bool = False) -> ClassDistributions | None:
        killing_rate = np.where(ignored, fastest, 0.0)
        killing_rate[pins] = fastest
        factors = FrontalFactors(plan, killing_rate, wide)
        within = factors.class_distributions(label)
        return None if within is None else ClassDistributions(factors, label, pins, within)

    if found := attempt(likeliest(label, -np.arange(len(label), dtype=float)) if pins is None else pins):
        return found
    slight = np.full(len(label), 1e-14 * fastest)  # a killing rate, and an even start
    pins = likeliest(label, FrontalFactors(plan, slight).solve(slight, transposed=True))
    return attempt(pins) or (attempt(pins, wide=True) if plan.fits(wide=True) else None)


def likeliest(label: Integers, weight: Floats) -> Integers:
    """The state of greatest weight in each closed class."""
    closed = np.flatnonzero(label)
    most = np.full(label.max() + 1, -np.inf)
    np.maximum.at(most, label[closed], weight[closed])
    tops = closed[weight[closed] == most[label[closed]]]
    pins = np.zeros(len(most), np.int32)
    pins[label[tops]] = tops
    return pins[1:]


def _by_multigrid(chain: TandemChain, support: Flags, rounds: int) -> StationaryDistribution:
    """Find the probabilities p of one closed class by inverse iteration, and then prove their error."""
    fastest = chain.max_total_rate
    shifts = [max(1e-2 ** (step + 2), 1e-10) * fastest for step in range(rounds)]

    def correction(shift: float, right: Floats, transposed: bool) -> Floats:
        step = multigrid(chain, np.where(support, shift, fastest), right, 1e-3, transposed=transposed)[0]
        return np.where(support, step, 0)

    p = support / support.sum()
    for shift in shifts:
        imbalance, rounding = chain.times(p, transposed=True)
        if np.abs(imbalance).sum() <= rounding.sum() / 4:
            break
        p = p + correction(shift, imbalance, True)
        p = np.maximum(p / p.sum(), 0)
        p /= p.sum()
    imbalance, rounding = chain.times(p, transposed=True)
    rho, pin = np.abs(imbalance) + rounding, int(p.argmax())

    # If Q h >= drift > 0 in every state but the pin, then T <= (h[pin] - h) / drift. The relative values of
    # a reward of 1 at the pin have Q h = p[pin] there, so a rough solve for them is enough.
    h, others = np.zeros(len(support)), support.copy()
    others[pin] = False
    for shift in shifts:
        rise, rounding = chain.times(h)
        drift = float((rise - rounding)[others].min(initial=np.inf))
        if drift > p[pin] / 2:
            return StationaryDistribution(p, support, float(rho @ (h[pin] - h)) / drift + 64 * EPS, TOO_LARGE)
        rise[pin] += 1
        step = correction(shift, np.where(support, rise - p[pin], 0), False)
        h = h + np.where(support, step - step[pin], 0)
    return StationaryDistribution(p, support, np.inf, TOO_LARGE)
