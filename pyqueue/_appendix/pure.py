"""Both appendix programs in plain Python, operation for operation as in fortran/appendix.

Each is written once: the numbers are floats or `Univac`s, and the operators do the rest.
"""

import sys
from collections.abc import Callable, Iterator

import numpy as np

from .._frozen import Floats, Integers
from .deck import Deck
from .univac import cut


class PurePrograms:
    """One deck in one arithmetic. Raises OverflowError, or ZeroDivisionError at a zero pivot."""

    def __init__(self, deck: Deck, univac: bool) -> None:
        self.deck = deck
        self.number: Callable[[float], float] = cut if univac else float
        self.zero = self.number(0)
        self.discount_rate = self.number(deck.discount_rate)
        self.holding_cost = self._numbers(deck.holding_cost)
        self.arrival_rate = self._numbers(deck.arrival_rate)
        self.shortage_cost = self.number(deck.turned_away_rate) * self.number(deck.lost_customer_cost)
        self.crews = [
            (cost, self.number(servers) * self.number(deck.service_rate))
            for servers, cost in enumerate(self._numbers(deck.server_cost[: deck.capacity + 1]))
        ]

    def _numbers(self, array: Floats) -> list[float]:
        return [self.number(item) for item in array.tolist()]

    def start(self, rate_at_capacity: float) -> Floats:
        """The cost of never serving."""
        idle_cost = self.crews[0][0]
        shortage = self.number(rate_at_capacity) * self.number(self.deck.lost_customer_cost)
        value = [(self.holding_cost[-1] + idle_cost + shortage) / self.discount_rate]
        for holding, arrival in zip(self.holding_cost[-2::-1], self.arrival_rate[-2::-1], strict=True):
            value.append((holding + idle_cost + arrival * value[-1]) / (self.discount_rate + arrival))
        return np.array(value[::-1])

    def _minimise(self, value: list[float], ties_to_more: bool) -> tuple[list[float], list[int]]:
        """Equation III.2.2: the least cost in each state, and the crew that gives it."""
        capacity = self.deck.capacity
        least, policy = [], []
        for x, holding in enumerate(self.holding_cost):
            if x < capacity:
                inflow = self.arrival_rate[x] * value[x + 1]
                other_rates = self.discount_rate + self.arrival_rate[x]
            else:
                inflow, other_rates = self.shortage_cost, self.discount_rate
            below = value[x - 1] if x else self.zero
            costs = [
                (holding + cost + inflow + rate * below) / (other_rates + rate)
                for cost, rate in self.crews[: x + 1]
            ]
            best = min(costs)
            least.append(best)
            policy.append(len(costs) - 1 - costs[::-1].index(best) if ties_to_more else costs.index(best))
        return least, policy

    def _equations(self, policy: list[int]) -> list[list[float]]:
        """Equations II.3.5, with the costs as the last entry of each row."""
        capacity = self.deck.capacity
        rows = []
        for x, servers in enumerate(policy):
            cost, rate = self.crews[servers]
            row = [self.zero] * (capacity + 2)
            row[-1] = self.holding_cost[x] + cost
            if x > 0:
                row[x - 1] = -rate
            if x < capacity:
                row[x] = self.arrival_rate[x] + rate + self.discount_rate
                row[x + 1] = -self.arrival_rate[x]
            else:
                row[x] = self.discount_rate + rate
                row[-1] = row[-1] + self.shortage_cost
            rows.append(row)
        return rows

    def improvements(self, start: Floats) -> Iterator[tuple[Integers, Floats, bool]]:
        """Each policy in turn, its cost, and whether that equals the cost before."""
        previous = self._numbers(start)
        while True:
            _, policy = self._minimise(previous, ties_to_more=True)
            value = gauss_jordan(self._equations(policy))
            unchanged = not any(old - new for old, new in zip(previous, value, strict=True))
            yield np.array(policy, np.int32), np.array(value), unchanged
            previous = value

    def approximate(
        self, start: Floats, epsilon: float, most: int
    ) -> tuple[Floats, Floats, Integers, int, bool]:
        """The last two sweeps, the last policy, the number of sweeps, and whether EPS was met."""
        value, epsilon = self._numbers(start), self.number(epsilon)
        sweeps = 0
        while True:
            previous = value
            value, policy = self._minimise(previous, ties_to_more=False)
            sweeps += 1
            converged = all(abs(old - new) <= epsilon for old, new in zip(previous, value, strict=True))
            if converged or sweeps == most:
                return np.array(value), np.array(previous), np.array(policy, np.int32), sweeps, converged

    def error_bound(self, values: Floats) -> float:
        """The largest residual of equation III.1.4, widened by its own rounding, over the discount rate."""
        deck, value = self.deck, values.tolist()
        costs, arrivals = deck.server_cost.tolist(), deck.arrival_rate.tolist()
        bound = 0.0
        for x, holding in enumerate(deck.holding_cost.tolist()):
            if x < deck.capacity:
                inflow = arrivals[x] * (value[x + 1] - value[x])
            else:
                inflow = deck.turned_away_rate * deck.lost_customer_cost
            saving = deck.service_rate * (value[x] - value[max(x - 1, 0)])
            fixed = holding + inflow - deck.discount_rate * value[x]
            fixed_size = abs(holding) + abs(inflow) + abs(deck.discount_rate * value[x])
            low = high = sys.float_info.max
            for servers, cost in enumerate(costs[: x + 1]):
                residual = fixed + cost - servers * saving
                slack = 8 * sys.float_info.epsilon * (fixed_size + abs(cost) + abs(servers * saving))
                low, high = min(low, residual - slack), min(high, residual + slack)
            bound = max(bound, -low, high)
        return bound / deck.discount_rate


def gauss_jordan(rows: list[list[float]]) -> list[float]:
    """Solve the augmented system in place, as the library routine GJR did."""
    for column in range(len(rows)):
        # max keeps the first of equals, so searching upward sends ties to the last row.
        chosen = max(reversed(range(column, len(rows))), key=lambda row: abs(rows[row][column]))
        rows[column], rows[chosen] = rows[chosen], rows[column]
        pivot, rest = rows[column][column], slice(column + 1, None)
        rows[column][rest] = pivot_row = [entry / pivot for entry in rows[column][rest]]
        for index, row in enumerate(rows):
            if index != column:
                factor = row[column]
                row[rest] = [a - factor * b for a, b in zip(row[rest], pivot_row, strict=True)]
    return [row[-1] for row in rows]
