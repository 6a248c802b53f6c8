"""Both appendix programs in plain Python, operation for operation as in fortran/appendix.

Each is written once: the numbers are floats or `Univac`s, and the operators do the rest.
"""

import sys
from collections.abc import Callable, Iterator

import numpy as np

from .._base.frozen import Floats, Integers
from .deck import Deck
from .runs import Approximation, Improvement
from .univac import cut


class PurePrograms:
    """One deck in one arithmetic. Raises OverflowError, or ZeroDivisionError at a zero pivot."""

    def __init__(self, deck: Deck, univac: bool) -> None:
        self.deck, self.univac = deck, univac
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

    def _check_range(self, largest_start: float) -> None:
        """A double that overflows can lose a minimum and leave no sign, so rule that out beforehand."""
        deck = self.deck
        if self.univac and max(deck._largest, largest_start) >= 2.0**127:
            raise OverflowError
        arrivals = max(float(deck.arrival_rate.max()), deck.turned_away_rate)
        cost = float(np.abs(deck.holding_cost).max()) + float(np.abs(deck.server_cost).max())
        cost += arrivals * abs(deck.lost_customer_cost)
        rate = 1 + deck.discount_rate + arrivals + deck.max_servers * deck.service_rate
        if not rate * max(cost / deck.discount_rate, largest_start, 1) < 1e305:
            raise OverflowError

    def _never_serving(self, rate_at_capacity: float) -> list[float]:
        if not self.discount_rate:  # below the arithmetic's range
            raise OverflowError
        idle_cost = self.crews[0][0]
        shortage = self.number(rate_at_capacity) * self.number(self.deck.lost_customer_cost)
        value = [(self.holding_cost[-1] + idle_cost + shortage) / self.discount_rate]
        for holding, arrival in zip(self.holding_cost[-2::-1], self.arrival_rate[-2::-1], strict=True):
            value.append((holding + idle_cost + arrival * value[-1]) / (self.discount_rate + arrival))
        return value[::-1]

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

    def improve(self, start: Integers, most: int) -> Improvement:
        """Appendix II: improve the policy and solve for its cost, until that stays the same."""
        self._check_range(0)
        policies = [start.tolist()]
        if start.any():
            values = [gauss_jordan(self._equations(policies[0]))]
        else:
            values = [self._never_serving(self.deck.turned_away_rate)]
        converged = False
        while not converged and len(values) <= most:
            policies.append(self._minimise(values[-1], ties_to_more=True)[1])
            values.append(gauss_jordan(self._equations(policies[-1])))
            converged = not any(_moves(*values[-2:]))
        return Improvement(np.array(policies, np.int32), np.array(values), len(values) - 2, converged)

    def approximate(self, start: Floats | None, epsilon: float, most: int) -> Approximation:
        """Appendix III: sweep until no value moves by more than `epsilon`."""
        self._check_range(0 if start is None else float(np.abs(start).max()))
        value = self._never_serving(self.deck.arrival_rate[-1]) if start is None else self._numbers(start)
        # An EPS past the arithmetic's range stops the run just as its largest number does.
        epsilon = cut(min(epsilon, 1.7e38)) if self.univac else epsilon
        sweeps = 0
        while True:
            previous = value
            value, policy = self._minimise(previous, ties_to_more=False)
            sweeps += 1
            if sweeps == 1:
                first_move = max(_moves(previous, value))
            converged = all(move <= epsilon for move in _moves(previous, value))
            if converged or sweeps == most:
                arrays = np.array(policy, np.int32), np.array(value), np.array(previous)
                return Approximation(*arrays, sweeps, converged, first_move)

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


def _moves(old: list[float], new: list[float]) -> Iterator[float]:
    return (abs(a - b) for a, b in zip(old, new, strict=True))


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
