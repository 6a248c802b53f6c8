"""The kernels of fortran/solver/station in plain Python, with the arguments of their gateway."""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from ..._backend import Status
from ..._frozen import Floats, Integers
from ..solution import EPS


class Side(NamedTuple):
    """All states on one side of another, eliminated as in spread.f90."""

    cost: float
    rate: float


def _cheapest(rate: list[float], cost: list[float], per_state: int, difference: list[float]) -> list[int]:
    """The slowest action that minimises cost - rate * D(x) in each state, from the lower convex hull."""
    vertices, slopes, best = [0], list[float](), [0]
    for x, saving in enumerate(difference, 1):
        fastest = min(x * per_state or len(rate), len(rate) - 1)
        for action in range(vertices[-1] + 1, fastest + 1):
            while True:
                rise = (cost[action] - cost[vertices[-1]]) / (rate[action] - rate[vertices[-1]])
                if not slopes or rise > slopes[-1]:
                    break
                del vertices[-1], slopes[-1]
            vertices.append(action)
            slopes.append(rise)
        best.append(vertices[bisect_left(slopes, saving)])
    return best


class PureKernels:
    def differences(
        self, arrival: Floats, holding: Floats, rate: Floats, cost: Floats, idle: float, shortage: float,
        per_state: int, discount: float, policy: Integers, /,
    ) -> Floats:  # fmt: skip
        births, held = arrival.tolist(), holding.tolist()
        deaths, costs = rate[policy].tolist(), [float(idle), *cost[policy[1:]].tolist()]
        surplus, passed_on = discount + births[0], 0.0
        carry, difference = [], []
        for x in range(1, len(births)):
            right = ((held[x] - held[x - 1]) + (costs[x] - costs[x - 1])) + passed_on
            if x == len(births) - 1:
                right += shortage
            pivot = surplus + deaths[x]
            inverse = 1 / pivot if pivot > 0 else 0.0
            surplus = discount + (births[x] * surplus) * inverse if pivot > 0 else births[x]
            carry.append(births[x] * inverse)
            difference.append(right * inverse)
            passed_on = (deaths[x] * inverse) * right
        for i in range(len(difference) - 2, -1, -1):
            difference[i] += carry[i] * difference[i + 1]
        return np.array(difference)

    def policy_iteration(
        self, arrival: Floats, holding: Floats, rate: Floats, cost: Floats, idle: float, shortage: float,
        per_state: int, discount: float, budget: int, margin: float, policy: Integers, difference: Floats, /,
    ) -> tuple[float, int, int]:  # fmt: skip
        for iteration in range(1, budget + 1):
            difference[:] = self.differences(
                arrival, holding, rate, cost, idle, shortage, per_state, discount, policy
            )
            best = np.array(_cheapest(rate.tolist(), cost.tolist(), per_state, difference.tolist())[1:])
            with np.errstate(all="ignore"):
                dearer, repaid = cost[policy[1:]] - cost[best], (rate[policy[1:]] - rate[best]) * difference
                saving, scale = dearer - repaid, np.abs(dearer) + np.abs(repaid)
                better = saving > margin * scale
            policy[1:][better] = best[better]
            if not (better & (saving > 1e-10 * scale)).any():
                margin *= 4
            if not better.any():
                return margin, iteration, Status.DONE
        return margin, budget, Status.RUNNING

    def spread_policy(
        self, arrival: Floats, holding: Floats, rate: Floats, cost: Floats, idle: float, shortage: float,
        per_state: int, discount: float, policy: Integers, /,
    ) -> None:  # fmt: skip
        births, held, rates, costs = (
            [*arrival[:-1].tolist(), 0.0],
            holding.tolist(),
            rate.tolist(),
            cost.tolist(),
        )
        actions, last = policy.tolist(), len(policy) - 1

        def joined(x: int, toward: float, away: float, rest: Side) -> Side:
            own = held[x] + costs[actions[x]] + (shortage if x == last else 0.0)
            share = rest.rate / (rest.rate + toward)
            return Side(rest.cost + share * (own - rest.cost), discount + share * away)

        def try_out(x: int, rival: int, lower: Side, upper: Side) -> None:
            here = joined(x, births[x], rates[actions[x]], upper)
            dearer = (costs[actions[x]] - costs[rival]) * (lower.rate + (here.rate - discount))
            faster = rates[actions[x]] - rates[rival]
            noise = 1e-12 * abs(faster) * (abs(here.cost) + abs(lower.cost))
            if dearer - faster * (here.cost - lower.cost) > noise:
                actions[x] = rival

        sides = [Side(0.0, 1.0)] * (last + 1)
        for x in range(last, 1, -1):
            sides[x - 1] = joined(x, births[x], rates[actions[x]], sides[x])
        below, above = Side(held[0] + float(idle), discount + births[0]), sides[last]
        for x in range(1, last + 1):
            try_out(x, actions[max(x - 1, 1)], below, sides[x])
            sides[x], below = below, joined(x, rates[actions[x]], births[x], below)
        for x in range(last, 0, -1):
            try_out(x, min(actions[min(x + 1, last)], x * per_state or len(rates)), sides[x], above)
            above = joined(x, births[x], rates[actions[x]], above)
        policy[:] = actions

    def value_iteration(
        self, arrival: Floats, holding: Floats, rate: Floats, cost: Floats, idle: float, shortage: float,
        per_state: int, discount: float, step: float, sweeps: int, difference: Floats, /,
    ) -> Integers:  # fmt: skip
        births, held, rates, costs = arrival.tolist(), holding.tolist(), rate.tolist(), cost.tolist()
        d = difference.tolist()
        for _ in range(sweeps):
            policy = _cheapest(rates, costs, per_state, d)
            below = held[0] + float(idle) + births[0] * d[0]
            for x in range(1, len(births)):
                inflow = births[x] * d[x] if x < len(d) else shortage
                here = held[x] + costs[policy[x]] + inflow - rates[policy[x]] * d[x - 1]
                d[x - 1] += step * (here - below - discount * d[x - 1])
                below = here
        difference[:] = d
        return np.array(_cheapest(rates, costs, per_state, d), np.int32)

    def certificate(
        self, arrival: Floats, holding: Floats, rate: Floats, cost: Floats, idle: float, shortage: float,
        per_state: int, discount: float, policy: Integers, difference: Floats, optimal: bool,
        first: int, last: int, /,
    ) -> tuple[Floats, float, float, float]:  # fmt: skip
        with np.errstate(all="ignore"):
            inflow = np.append(arrival[:-1] * difference, shortage)
            start = float(holding[0] + idle + inflow[0]) / discount if discount else 0.0
            value = np.array(_running_sums(start, difference.tolist()))
            saving, best, in_doubt = np.append(0.0, difference), policy, policy
            if optimal:
                best = np.array(_cheapest(rate.tolist(), cost.tolist(), per_state, difference.tolist()))
                allowed = np.arange(len(policy)) * per_state if per_state else np.full(len(policy), len(rate))
                in_doubt = np.minimum(allowed, len(rate) - 1)
            fixed = holding + inflow - discount * value
            size = (
                np.abs(holding) + np.abs(inflow) + np.abs(discount * value) + np.abs(saving) * rate[in_doubt]
            )

            def residuals(action: Integers, sign: int) -> Floats:
                paid = np.append(idle, cost[action[1:]])
                widened: Floats = (
                    fixed + paid - rate[action] * saving + sign * 8 * EPS * (size + np.abs(paid))
                )
                return widened

            low = residuals(best, -1)[0 if optimal else first : last + 1].min()
            high = residuals(policy, 1)[first : last + 1].max()
        return value, float(low), float(high), float(np.abs(value).max())

    def steady_weights(self, birth: Floats, death: Floats, /) -> Floats:
        fractions, powers = [0.5], [0]
        for up, down in zip(birth.tolist(), death.tolist(), strict=True):
            fraction, power = math.frexp(fractions[-1] * up / down)
            fractions.append(fraction)
            powers.append(powers[-1] + power)
        top = max(powers)
        return np.array(
            [
                math.ldexp(f, p - top) if p - top > -1000 else 0.0
                for f, p in zip(fractions, powers, strict=True)
            ]
        )


def _running_sums(start: float, terms: list[float]) -> list[float]:
    """Sums that carry their own rounding error along (Knuth's two-sum)."""
    total, lost, sums = start, 0.0, [start]
    for term in terms:
        following = total + term
        taken = following - total
        lost += (total - (following - taken)) + (term - taken)
        total = following
        sums.append(total + lost)
    return sums
