"""The figures of one priority class from dense matrix exponentials. It shares no method with the kernel.

The state is the pair (number present, number waiting who would go before an arrival of the class), which the
kernel never forms. A tagged customer's state is the number waiting ahead. Periods have length 1.
"""

from functools import cache
from itertools import count, pairwise

import numpy as np
from forecast.dense import stationary
from scipy.linalg import expm
from scipy.stats import hypergeom


class DenseClass:
    """`urgent`, `own` and `rest` are the arrivals of more urgent classes, of this one, and of the others."""

    def __init__(self, urgent, own, rest, servers, service_time, patience, shift_end, cyclic, size):
        self.urgent, self.own, self.rest, self.servers = urgent, own, rest, servers
        self.speeds = 1 / np.broadcast_to(service_time, len(servers))
        self.theta, self.finish = 1 / patience if patience else 0, shift_end == "finish"
        self.cyclic, self.size = cyclic, size
        self.tagged_over = cache(self._tagged_over)

    def index(self, i):
        return i % len(self.servers) if self.cyclic else min(i, len(self.servers) - 1)

    def states(self, i):
        crew = self.servers[self.index(i)]
        pairs = [(n, h) for n in range(self.size) for h in range(max(n - crew, 0) + 1)]
        return {pair: k for k, pair in enumerate(pairs)}

    def generator(self, i):
        states, crew = self.states(i), self.servers[i]
        moves = np.zeros((len(states), len(states)))
        for (n, h), k in states.items():
            for target, rate in (
                ((n + 1, h + (n >= crew)), self.urgent[i] + self.own[i]),
                ((n + 1, h), self.rest[i]),
                ((n - 1, max(h - 1, 0)), self.speeds[i] * min(n, crew)),
                ((n - 1, h - 1), self.theta * h),
                ((n - 1, h), self.theta * (max(n - crew, 0) - h)),
            ):
                if target in states:
                    moves[k, states[target]] += rate
        return moves - np.diag(moves.sum(axis=1))

    def change(self, i):
        """From the states at the end of period i to those at the start of the next."""
        before, after = self.states(i), self.states(i + 1)
        old, new = self.servers[i], self.servers[self.index(i + 1)]
        matrix = np.zeros((len(before), len(after)))
        taken = np.arange(max(old - new, 0) + 1)
        for (n, h), k in before.items():
            if new >= old:
                matrix[k, after[n, max(h - new + old, 0)]] = 1
            elif not self.finish:
                matrix[k, after[n, h + max(min(n, old) - new, 0)]] = 1
            else:
                for gone, chance in enumerate(hypergeom.pmf(taken, old, min(n, old), old - new)):
                    if chance:
                        matrix[k, after[n - gone, h]] += chance
        return matrix

    def _tagged_over(self, i, is_open, time):
        """The last three states gather those served, those who gave up, and the time waited."""
        size, capacity = self.size, self.speeds[i] * self.servers[i]
        moves = np.zeros((size + 3, size + 3))
        for m in range(size):
            moves[m, m - 1 if m else size] = capacity + m * self.theta
            moves[m, size + 1] = self.theta
            if m + 1 < size:
                moves[m, m + 1] = self.urgent[i] * is_open
            moves[m, [m, size + 2]] = -moves[m].sum(), 1
        return expm(moves * time)

    def tagged(self, places, i, time, until):
        """What has become, after a time `until`, of one who gets these places at this time in period i."""
        size, state = self.size, np.append(places, [0, 0, 0])
        for j in count(i):
            is_open = self.cyclic or j < len(self.servers)
            state = state @ self.tagged_over(self.index(j), is_open, min(1 - time, until))
            until, time = until - (1 - time), 0
            if until <= 0 or state[:size].sum() < 1e-14:
                return state[size:]
            rise = self.servers[self.index(j + 1)] - self.servers[self.index(j)]
            if rise > 0:
                state[size] += state[:rise].sum()
                state[:size] = np.append(state[rise:size], np.zeros(rise))
            elif rise < 0 and not self.finish:
                state[:size] = np.append(np.zeros(-rise), state[: size + rise])

    def figures(self, within, nodes=10):
        """The service level, the shares who wait and who give up, and the mean wait, by period."""
        periods = range(len(self.servers))
        generators = [self.generator(i) for i in periods]
        laps = [expm(generators[i]) @ self.change(i) for i in periods]
        p = np.eye(len(laps[0]))[0]
        if self.cyclic:
            p = stationary(np.linalg.multi_dot([np.eye(len(p)), *laps]))
        x, w = np.polynomial.legendre.leggauss(nodes)
        rows = np.zeros((len(periods), 4))
        for i in periods:
            n, h = np.array(list(self.states(i))).T
            assert p[n == self.size - 1].sum() < 1e-8, "the oracle needs more states"
            for a, b in pairwise(sorted({0, 1 - within % 1, 1})):
                for time, weight in zip(a + (b - a) * (x + 1) / 2, w * (b - a) / 2, strict=True):
                    now = p @ expm(generators[i] * time)
                    places = np.bincount(h, now * (n >= self.servers[i]), self.size)
                    level = 1 - places.sum() + self.tagged(places, i, time, within)[0]
                    rows[i] += weight * np.array(
                        [level, places.sum(), *self.tagged(places, i, time, np.inf)[1:]]
                    )
            p = p @ laps[i]
        return dict(
            zip(
                ("service_level", "wait_probability", "abandon_probability", "mean_wait"), rows.T, strict=True
            )
        )
