"""The kernels of fortran/solver/station in plain Python, with the arguments of their gateway."""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from ..._base.backend import Status
from ..._base.frozen import Floats, Integers
from ..solution import EPS


class Side(NamedTuple):
    """The states on one side of a state, eliminated as in spread.f90."""

    cost: float
    rate: float


class Menu:
    """The actions open in each state, as in actions.f90."""

    def __init__(self, rate: Floats, cost: Floats, per_state: int, rules: Floats) -> None:
        self.rate: list[float] = rate.tolist()
        self.cost: list[float] = cost.tolist()
        self.per_state, self.abandon, self.waiting = per_state, float(rules[0]), float(rules[1])
        self.least, self.room = int(rules[2]), int(min(rules[3], 2**62))
        # A service also ends a wait, so its worth in state x is worth_scale * D(x) + worth_offset.
        self.worth_scale, self.worth_offset = 1.0, 0.0
        if per_state and len(rate) > 1:
            self.worth_scale = 1 - self.abandon / self.rate[1]
            self.worth_offset = self.waiting / self.rate[1]

    def fastest(self, x: int) -> int:
        return min(x * self.per_state or len(self.rate), len(self.rate) - 1)

    def slowest(self, x: int) -> int:
        return min(max(self.least, x * self.per_state - self.room), self.fastest(x))

    def cheapest(self, difference: list[float]) -> list[int]:
        """The slowest action that minimises cost - rate * worth in each state, from the lower convex hull."""
        rate, cost = self.rate, self.cost
        vertices, slopes, best = [self.least], list[float](), [0]
        for x, step in enumerate(difference, 1):
            fastest = self.fastest(x)
            for action in range(vertices[-1] + 1, fastest + 1):
                while True:
                    rise = (cost[action] - cost[vertices[-1]]) / (rate[action] - rate[vertices[-1]])
                    if not slopes or rise > slopes[-1]:
                        break
                    del vertices[-1], slopes[-1]
                vertices.append(action)
                slopes.append(rise)
            worth = self.worth_scale * step + self.worth_offset
            choice = min(vertices[bisect_left(slopes, worth)], fastest)
            if choice < x * self.per_state - self.room:
                choice = self.slowest(x)
                for action in range(choice + 1, vertices[bisect_left(vertices, choice)] + 1):
                    if cost[action] - cost[choice] < (rate[action] - rate[choice]) * worth:
                        choice = action
            best.append(choice)
        return best


class PureKernels:
    """Each method is the twin of the gateway routine of its name, where the arguments are documented."""

    def differences(
        self, arrival: Floats, holding: Floats, rate: Floats, cost: Floats, idle: float, shortage: float,
        per_state: int, rules: Floats, discount: float, policy: Integers, /,
    ) -> Floats:  # fmt: skip
        """The differences of a policy, from its tridiagonal equations. Every pivot is a sum of rates."""
        births, held = arrival.tolist(), holding.tolist()
        waiting = np.arange(len(policy)) * float(per_state) - policy
        with np.errstate(all="ignore"):
            deaths = (rate[policy] + rules[0] * waiting).tolist()
            costs = (cost[policy] + rules[1] * waiting).tolist()
        costs[0] = float(idle)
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
        per_state: int, rules: Floats, discount: float, budget: int, tolerance: float, policy: Integers,
        difference: Floats, /,
    ) -> tuple[float, int, int]:  # fmt: skip
        """Up to `budget` steps of policy iteration, in place. Returns the tolerance, steps and status."""
        menu = Menu(rate, cost, per_state, rules)
        for iteration in range(1, budget + 1):
            difference[:] = self.differences(
                arrival, holding, rate, cost, idle, shortage, per_state, rules, discount, policy
            )
            best = np.array(menu.cheapest(difference.tolist())[1:])
            with np.errstate(all="ignore"):
                dearer, faster = cost[policy[1:]] - cost[best], rate[policy[1:]] - rate[best]
                saving = dearer - faster * (menu.worth_scale * difference + menu.worth_offset)
                scale = np.abs(dearer) + np.abs(faster) * (
                    (2 - menu.worth_scale) * np.abs(difference) + abs(menu.worth_offset)
                )
                better = saving > tolerance * scale
            policy[1:][better] = best[better]
            if not (better & (saving > 1e-10 * scale)).any():
                tolerance *= 4
            if not better.any():
                return tolerance, iteration, Status.DONE
        return tolerance, budget, Status.RUNNING

    def spread_policy(
        self, arrival: Floats, holding: Floats, rate: Floats, cost: Floats, idle: float, shortage: float,
        per_state: int, rules: Floats, discount: float, policy: Integers, /,
    ) -> None:  # fmt: skip
        """Gauss-Seidel improvement, in place: each state tries its neighbour's action, up and then down."""
        births = [*arrival[:-1].tolist(), 0.0]
        held, rates, costs = holding.tolist(), rate.tolist(), cost.tolist()
        actions, last, menu = policy.tolist(), len(policy) - 1, Menu(rate, cost, per_state, rules)

        def departure(x: int) -> float:
            return float(rates[actions[x]] + menu.abandon * (x * per_state - actions[x]))

        def joined(x: int, toward: float, away: float, rest: Side) -> Side:
            own = held[x] + costs[actions[x]] + (shortage if x == last else 0.0)
            own += menu.waiting * (x * per_state - actions[x])
            share = rest.rate / (rest.rate + toward)
            return Side(rest.cost + share * (own - rest.cost), discount + share * away)

        def try_out(x: int, rival: int, lower: Side, upper: Side) -> None:
            here = joined(x, births[x], departure(x), upper)
            dearer = (costs[actions[x]] - costs[rival]) - menu.waiting * (actions[x] - rival)
            dearer *= lower.rate + (here.rate - discount)
            faster = menu.worth_scale * (rates[actions[x]] - rates[rival])
            noise = 1e-12 * abs(faster) * (abs(here.cost) + abs(lower.cost))
            if dearer - faster * (here.cost - lower.cost) > noise:
                actions[x] = rival

        sides = [Side(0.0, 1.0)] * (last + 1)
        for x in range(last, 1, -1):
            sides[x - 1] = joined(x, births[x], departure(x), sides[x])
        below, above = Side(held[0] + float(idle), discount + births[0]), sides[last]
        for x in range(1, last + 1):
            try_out(x, max(actions[max(x - 1, 1)], menu.slowest(x)), below, sides[x])
            sides[x], below = below, joined(x, departure(x), births[x], below)
        for x in range(last, 0, -1):
            try_out(x, min(actions[min(x + 1, last)], menu.fastest(x)), sides[x], above)
            above = joined(x, births[x], departure(x), above)
        policy[:] = actions

    def value_iteration(
        self, arrival: Floats, holding: Floats, rate: Floats, cost: Floats, idle: float, shortage: float,
        per_state: int, rules: Floats, discount: float, step: float, sweeps: int, difference: Floats, /,
    ) -> Integers:  # fmt: skip
        """Sweeps of relative value iteration on the differences, in place. Returns the greedy actions."""
        births, held, rates, costs = arrival.tolist(), holding.tolist(), rate.tolist(), cost.tolist()
        d, menu = difference.tolist(), Menu(rate, cost, per_state, rules)
        for _ in range(sweeps):
            policy = menu.cheapest(d)
            below = held[0] + float(idle) + births[0] * d[0]
            for x in range(1, len(births)):
                inflow = births[x] * d[x] if x < len(d) else shortage
                here = held[x] + costs[policy[x]] + inflow - rates[policy[x]] * d[x - 1]
                here += (x * per_state - policy[x]) * (menu.waiting - menu.abandon * d[x - 1])
                d[x - 1] += step * (here - below - discount * d[x - 1])
                below = here
        difference[:] = d
        return np.array(menu.cheapest(d), np.int32)

    def certificate(
        self, arrival: Floats, holding: Floats, rate: Floats, cost: Floats, idle: float, shortage: float,
        per_state: int, rules: Floats, discount: float, policy: Integers, difference: Floats, optimal: bool,
        first: int, last: int, /,
    ) -> tuple[Floats, float, float, float]:  # fmt: skip
        """The values, the least and greatest residuals widened by rounding, and the largest value."""
        with np.errstate(all="ignore"):
            inflow = np.append(arrival[:-1] * difference, shortage)
            start = float(holding[0] + idle + inflow[0]) / discount if discount else 0.0
            value = np.array(_running_sums(start, difference.tolist()))
            saving, best, fastest = np.append(0.0, difference), policy, policy
            if optimal:
                best = np.array(Menu(rate, cost, per_state, rules).cheapest(difference.tolist()))
                allowed = np.arange(len(policy)) * per_state if per_state else np.full(len(policy), len(rate))
                fastest = np.minimum(allowed, len(rate) - 1)
            fixed = holding + inflow - discount * value
            size = (
                np.abs(holding) + np.abs(inflow) + np.abs(discount * value) + np.abs(saving) * rate[fastest]
            )

            present = np.arange(len(policy)) * float(per_state)
            size += present * (abs(rules[1]) + rules[0] * np.abs(saving))

            def residuals(action: Integers, sign: int) -> Floats:
                paid = np.append(idle, cost[action[1:]]) + (present - action) * (rules[1] - rules[0] * saving)
                widened: Floats = (
                    fixed + paid - rate[action] * saving + sign * 8 * EPS * (size + np.abs(paid))
                )
                return widened

            low = residuals(best, -1)[0 if optimal else first : last + 1].min()
            high = residuals(policy, 1)[first : last + 1].max()
        return value, float(low), float(high), float(np.abs(value).max())

    def steady_weights(self, birth: Floats, death: Floats, /) -> Floats:
        """The steady state of a birth-death process up to a factor, with no overflow on the way."""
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
