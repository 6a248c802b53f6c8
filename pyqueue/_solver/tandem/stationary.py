"""Where a chain settles, with a bound on the error.

Each closed class is given a leak at one state, its pin. The time that a start at the pin spends in each state
before it leaks is then in proportion to the long-run probabilities. If flows are out of balance by rho, no
probability is off by more than the sum of |rho| T, where T is the mean time from each state to the pin. That
bounds the harm of underflow in elimination, and is the proof that multigrid must give.
"""

from typing import NamedTuple

import numpy as np

from ..._frozen import Flags, Floats, Integers
from ..solution import EPS
from . import elimination
from .chain import Chain
from .elimination import Factors, Plan
from .linear import multigrid, quick_plan

TOO_LARGE = "multigrid could not prove the steady state, and the line is too large for elimination"
TOO_SLOW = "the chain travels between some of its states too rarely for any arithmetic here to weigh them"

_WORTH = (
    4  # elimination may take this many times as long as multigrid: it gets the smallest probabilities too
)
_PROVED = 1e-11  # an error at which multigrid has done as well as elimination would
_ROUNDS, _LAST_ROUNDS = 10, 60  # of multigrid, when elimination can take over and when it cannot


class Distribution(NamedTuple):
    """The long run of an empty start."""

    probabilities: Floats
    support: Flags  # the closed classes that it may end in
    relative_error: float = 0.0  # of each probability, if they come from elimination
    error: float = 0.0  # of the probability of any set of states, if they come from multigrid
    failure: str = ""


class Pinned(NamedTuple):
    """Every closed class of a chain, weighed by elimination."""

    factors: Factors
    label: Integers
    pins: Integers  # a state of each class
    within: Floats  # each state's long-run probability, given its class

    def from_empty(self) -> Floats:
        if len(self.pins) == 1:
            return self.within
        start = np.zeros(len(self.label))
        start[0] = 1
        shares = self.factors.solve(start, transposed=True)[self.pins]
        probabilities: Floats = (
            self.within * np.append(0, shares / shares.sum()).astype(np.float64)[self.label]
        )
        return probabilities


def distribution(chain: Chain) -> Distribution:
    label, reached = chain.classes()
    label = np.where(reached, label, 0)  # those that an empty start reaches have the lowest numbers
    support, single = label > 0, label.max() == 1
    matters = support if single else reached
    chain = chain.stopped_at(~matters)
    found = Distribution(np.full(len(label), np.nan), support, error=np.inf, failure=TOO_LARGE)
    if (plan := quick_plan(chain, _WORTH)) is None:
        plan = elimination.plan(chain)
        if single:
            found = _by_multigrid(chain, support, _ROUNDS if plan else _LAST_ROUNDS)
        if plan is None or found.error <= _PROVED:
            return found
    if (pinned := pin(plan, label, ~matters)) is None:
        return found._replace(failure=TOO_SLOW)
    return Distribution(pinned.from_empty(), support, plan.relative_error)


def pin(plan: Plan, label: Integers, ignored: Flags, pins: Integers | None = None) -> Pinned | None:
    """Any pins serve unless something underflows; then likelier ones are tried, and then a wider range."""
    if found := _pinned(
        plan,
        label,
        ignored,
        likeliest(label, -np.arange(len(label), dtype=np.float64)) if pins is None else pins,
    ):
        return found
    leak = np.full(len(label), 1e-14 * plan.chain.fastest)
    pins = likeliest(label, Factors(plan, leak).solve(leak, transposed=True))
    return _pinned(plan, label, ignored, pins) or _pinned(plan, label, ignored, pins, np.longdouble)


def likeliest(label: Integers, weight: Floats) -> Integers:
    """The state of greatest weight in each closed class."""
    closed = np.flatnonzero(label)
    most = np.full(label.max() + 1, -np.inf)
    np.maximum.at(most, label[closed], weight[closed].astype(np.float64))
    tops = closed[weight[closed] == most[label[closed]]]
    pins = np.zeros(len(most), np.int32)
    pins[label[tops]] = tops
    return pins[1:]


def _pinned(
    plan: Plan, label: Integers, ignored: Flags, pins: Integers, dtype: type = np.float64
) -> Pinned | None:
    if not plan.fits(dtype):
        return None
    fastest, at_pins = plan.chain.fastest, np.zeros(len(label))
    at_pins[pins] = fastest
    factors = Factors(plan, at_pins + fastest * ignored, dtype)
    # Each underflow unbalances the flows by the smallest number at most, and that leaves 50 digits to spare.
    longest = np.finfo(dtype).max / 1e50 / max(fastest, 1)
    if not factors.solve(np.ones(len(label))).max() < longest:
        return None
    visits = factors.solve(at_pins, transposed=True)
    totals: Floats = np.zeros(len(pins) + 1, dtype)
    np.add.at(totals, label, visits)
    totals[0] = 1
    return Pinned(factors, label, pins, (visits / totals[label]).astype(np.float64))


def _by_multigrid(chain: Chain, support: Flags, rounds: int) -> Distribution:
    """Inverse iteration for the probabilities, then for the times to the likeliest state."""
    fastest, nothing = chain.fastest, np.zeros(len(support))
    leaks = [max(1e-2 ** (step + 2), 1e-10) * fastest for step in range(rounds)]

    def correction(leak: float, right: Floats, transposed: bool) -> Floats:
        step = multigrid(chain, np.where(support, leak, fastest), right, 1e-3, transposed=transposed)[0]
        return np.where(support, step, 0)

    p = support / support.sum()
    for leak in leaks:
        imbalance, rounding = chain.times(p, transposed=True)
        if np.abs(imbalance).sum() <= rounding.sum() / 4:
            break
        p = p + correction(leak, imbalance, True)
        p = np.maximum(p / p.sum(), 0)
        p /= p.sum()
    imbalance, rounding = chain.times(p, transposed=True)
    doubt, top = np.abs(imbalance) + rounding, int(p.argmax())

    # Where A h >= drift > 0 in every state but the pin, T is at most (h[pin] - h) / drift.
    h, others = nothing, support.copy()
    others[top] = False
    for leak in leaks:
        rise, rounding = chain.times(h)
        drift = float((rise - rounding)[others].min(initial=np.inf))
        if drift > p[top] / 2:
            return Distribution(
                p, support, error=float(doubt @ (h[top] - h)) / drift + 64 * EPS, failure=TOO_LARGE
            )
        rise[top] += 1
        step = correction(leak, np.where(support, rise - p[top], 0), False)
        h = h + np.where(support, step - step[top], 0)
    return Distribution(p, support, error=np.inf, failure=TOO_LARGE)
