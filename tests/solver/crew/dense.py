"""The model with the crew in the state, written out plainly: every action of every state, and dense solves.

It shares no code with the solver. With `Fraction` as the number, every result is exact.
"""

from fractions import Fraction
from itertools import product

import numpy as np


class Dense:
    def __init__(self, model, number=float, crews=None):
        self.model, self.number = model, number
        self.crews = crews or range(model.min_servers, model.max_servers + 1)
        self.shape = model.capacity + 1, model.max_servers + 1
        self.states = list(product(*map(range, self.shape)))
        self.dtype = float if number is float else object

    def actions(self, x):
        model = self.model
        admits = [False] if x == model.capacity else [True, False] if model.admission_control else [True]
        return product(self.crews, admits)

    def action(self, x, s, wanted, admit):
        """The cost paid at once, the cost rate, the servers ready, and the rate to each next state."""
        model, number = self.model, self.number
        start, stop = number(model.start_cost or 0), number(model.stop_cost or 0)
        ready = s if model.startup_time and wanted > s else wanted
        lump = start * (ready - s) if ready > s else stop * (s - ready)
        waiting, arrival = max(x - ready, 0), number(model.arrival_rate[x])
        giving_up = waiting / number(model.patience) if model.patience else 0
        starting = (wanted - ready) / number(model.startup_time) if model.startup_time else 0
        rate = number(model.holding_cost[x]) + number(model.server_cost[wanted]) + start * starting
        rate += number(model.waiting_cost) * waiting + number(model.abandonment_cost) * giving_up
        admit = admit and x < model.capacity
        if not admit:
            rate += arrival * number(model.lost_customer_cost)
        moves = {
            (x + 1, ready): arrival if admit else 0,
            (x - 1, ready): (x - waiting) * number(model.service_rate) + giving_up,
            (x, ready + 1): starting,
        }
        return lump, rate, ready, {state: q for state, q in moves.items() if q}

    def equations(self, policy, admit, discount):
        """The matrix of discount - Q, and the cost rates."""
        matrix = np.full((*self.shape, *self.shape), self.number(0), self.dtype)
        cost = np.zeros(self.shape, self.dtype)
        for state in self.states:
            lump, rate, _, moves = self.action(*state, int(policy[state]), admit is None or admit[state])
            leaving = discount + sum(moves.values())
            matrix[state][state] += leaving
            for following, q in moves.items():
                matrix[state][following] -= q
            cost[state] = rate + lump * leaving
        return matrix.reshape(cost.size, -1), cost.ravel()

    def solve(self, matrix, right):
        if self.number is float:
            return np.linalg.solve(matrix, right).reshape(self.shape)
        rows = [{j: a for j, a in enumerate([*row, b]) if a} for row, b in zip(matrix, right, strict=True)]
        size = len(rows)
        for k, pivot in enumerate(rows):
            for row in rows[k + 1 :]:
                if share := row.pop(k, 0) / pivot[k]:
                    for j, a in pivot.items():
                        if j != k:
                            row[j] = row.get(j, 0) - share * a
        result = np.zeros(size, object)
        for k in reversed(range(size)):
            known = sum(a * result[j] for j, a in rows[k].items() if k < j < size)
            result[k] = (rows[k].get(size, 0) - known) / rows[k][k]
        return result.reshape(self.shape)

    def value(self, policy, admit, discount):
        return self.solve(*self.equations(policy, admit, self.number(discount)))

    def time_shares(self, policy, admit, discount):
        """The share of discounted time that an empty start spends in each state, before the decision."""
        matrix, cost = self.equations(policy, admit, self.number(discount))
        start = cost * 0
        start[0] = self.number(discount)
        return self.solve(matrix.T, start)

    def optimum(self, discount, policy=None, admit=None):
        """Howard's policy iteration; returns the least values."""
        discount = self.number(discount)
        policy = np.full(self.shape, self.model.max_servers) if policy is None else np.array(policy)
        admit = np.ones(self.shape, bool) if admit is None else np.array(admit)
        while True:
            value, changed = self.value(policy, admit, discount), False
            slack = 1e-12 * np.abs(value).max() if self.number is float else 0
            for state in self.states:
                least = value[state] - slack
                for action in self.actions(state[0]):
                    lump, rate, _, moves = self.action(*state, *action)
                    onward = sum(q * value[following] for following, q in moves.items())
                    cost = lump + (rate + onward) / (discount + sum(moves.values()))
                    if cost < least:
                        least, (policy[state], admit[state]), changed = cost, action, True
            if not changed:
                return value


TINY = Fraction(1, 10**60)  # an exact discount rate that stands for none


def random_keywords(rng, capacity=8, servers=4):
    """Any mix of the keywords, with costs in any order and of any sign in half the draws."""
    capacity, most = int(rng.integers(1, capacity + 1)), int(rng.integers(0, servers + 1))
    wild = rng.random() < 0.5

    def eighths(low, high, size=None):
        return rng.integers(8 * low, 8 * high + 1, size) / 8

    def costs(size):
        return eighths(-4, 12, size) if wild and rng.random() < 0.7 else np.cumsum(eighths(0, 4, size))

    keywords = {
        "capacity": capacity,
        "arrival_rate": eighths(0, 3, capacity + 1) if wild else eighths(0.25, 4),
        "service_rate": eighths(0.25, 2),
        "holding_cost": costs(capacity + 1),
        "server_cost": costs(most + 1),
        "start_cost": rng.choice([0, 0.25, 2, 16, 1024]),
    }
    optional = {
        "stop_cost": rng.choice([0.5, 8, -keywords["start_cost"], -keywords["start_cost"] / 2]),
        "startup_time": rng.choice([0.125, 1, 8]),
        "min_servers": int(rng.integers(0, most + 1)),
        "waiting_cost": eighths(-1 if wild else 0, 4),
        "patience": rng.choice([0.125, 1, 8]),
        "admission_control": True,
    }
    keywords |= {key: value for key, value in optional.items() if rng.random() < 0.45}
    if "patience" in keywords:
        keywords["abandonment_cost"] = eighths(-1 if wild else 0, 8)
    if "admission_control" in keywords or np.ravel(keywords["arrival_rate"])[-1]:
        keywords["lost_customer_cost"] = eighths(-2 if wild else 0, 30)
    return keywords


def random_rule(rng, model):
    """Keeps the crew in a random share of the states, and wants any crew in the others."""
    shape = model.capacity + 1, model.max_servers + 1
    policy = rng.integers(model.min_servers, model.max_servers + 1, shape)
    keep = np.maximum(np.arange(shape[1]), model.min_servers)
    policy = np.where(rng.random(shape) < rng.choice([0, 0.5, 0.9]), keep, policy)
    return policy, rng.random(shape) < rng.choice([0.7, 1])
