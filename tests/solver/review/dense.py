"""An oracle for reviewed models, from dense matrix exponentials and textbook policy iteration.

It shares no code with the solver. States are numbered x * crews + s.
"""

import math
from fractions import Fraction
from functools import cache

import numpy as np
from scipy.linalg import expm
from scipy.sparse.csgraph import connected_components


class Dense:
    """The semi-Markov decision process of a finite model."""

    def __init__(self, model):
        self.model, self.rows, self.crews = model, model.capacity + 1, model.max_servers + 1
        self.x, self.alpha = np.arange(self.rows), model.discount_rate
        self.arrival = np.append(model.arrival_rate[:-1], 0)
        self.stage, self._interval = cache(self._stage), cache(self._interval)

    def cost_rate(self, ready):
        """Without wages."""
        model, waiting = self.model, np.maximum(self.x - ready, 0)
        cost = model.holding_cost + model.waiting_cost * waiting
        cost = cost + model.abandonment_cost * waiting / (model.patience or math.inf)
        return cost + model.lost_customer_cost * (model.arrival_rate - self.arrival)

    def _interval(self, ready, time, alpha):
        """exp((Q - alpha) time) and its integral, from one exponential of a larger matrix."""
        model, rows = self.model, self.rows
        death = model.service_rate * np.minimum(self.x, ready)
        death = death + np.maximum(self.x - ready, 0) / (model.patience or math.inf)
        larger = np.zeros((2 * rows, 2 * rows))
        larger[:rows, :rows] = np.diag(self.arrival[:-1], 1) + np.diag(death[1:], -1)
        larger[:rows, :rows] -= np.diag(self.arrival + death + alpha)
        larger[:rows, rows:] = np.eye(rows)
        both = expm(larger * time)[:rows]
        possible = np.array([self._can_reach(x, death) for x in self.x]) if time else np.eye(rows)
        return both[:, :rows] * possible, both[:, rows:]

    def _can_reach(self, x, death):
        return [self.arrival[x:y].all() and death[y + 1 : x + 1].all() for y in self.x]

    def parts(self, s, n):
        """The servers ready, and the time, in each part of the stage that follows a decision."""
        review, startup = self.model.review_time, self.model.startup_time or 0
        if n <= s or not startup:
            return [(n, review)]
        reviews = math.ceil(Fraction(startup / review).limit_denominator(10**9))
        rest = reviews * review - startup
        return [(s, startup), (n, rest if rest > 1e-9 * review else 0)]

    def _stage(self, s, n):
        """From each x: the discounted cost, time and transition matrix until the next decision."""
        model, moves = self.model, np.eye(self.rows)
        cost, time = np.full(self.rows, (model.stop_cost or 0.0) * max(s - n, 0)), np.zeros(self.rows)
        for ready, length in self.parts(s, n):
            if ready > s:
                cost = cost + moves.sum(1) * (model.start_cost or 0) * (ready - s)
            step, spent = self._interval(ready, length, self.alpha)
            cost = cost + moves @ spent @ (self.cost_rate(ready) + model.server_cost[n])
            time, moves = time + moves @ spent.sum(1), moves @ step
        return cost, time, moves

    def chain(self, policy):
        cost, time = np.zeros((2, self.rows, self.crews))
        moves = np.zeros((self.rows, self.crews) * 2)
        for (x, s), n in np.ndenumerate(policy):
            cost[x, s], time[x, s], moves[x, s, :, n] = (part[x] for part in self.stage(s, n))
        return cost.ravel(), time.ravel(), moves.reshape(cost.size, -1)

    def values(self, policy):
        """Discounted."""
        cost, _, moves = self.chain(policy)
        return np.linalg.solve(np.eye(len(cost)) - moves, cost).reshape(policy.shape)

    def review_rates(self, policy):
        """The long-run number of reviews in each state per unit time, from an empty start."""
        _, time, moves = (self if not self.alpha else Dense(self.model._with(discount_rate=0))).chain(policy)
        count, label = connected_components(moves > 0, connection="strong")
        closed = [label == k for k in range(count) if not moves[label == k][:, label != k].any()]
        passing = ~np.any(closed, 0)
        start = np.eye(len(time))[0]
        visits = np.linalg.solve(np.eye(passing.sum()) - moves[passing][:, passing].T, start[passing])
        entering, rates = start + visits @ moves[passing], np.zeros(len(time))
        for members in closed:
            equations = np.eye(members.sum()) - moves[members][:, members].T
            equations[-1] = time[members]
            rates[members] = entering[members].sum() * np.linalg.solve(equations, np.eye(members.sum())[-1])
        return rates.reshape(policy.shape)

    def average_cost(self, policy):
        return self.review_rates(policy).ravel() @ Dense(self.model._with(discount_rate=0)).chain(policy)[0]

    def time_shares(self, policy):
        shares = np.zeros(policy.shape)
        for (x, s), rate in np.ndenumerate(self.review_rates(policy)):
            p = rate * (self.x == x)
            for ready, length in self.parts(s, policy[x, s]):
                step, spent = self._interval(ready, length, 0)
                shares[:, ready] += p @ spent
                p = p @ step
        return shares

    def optimum(self):
        """The optimal policy and its values, under discounting."""
        policy = np.full((self.rows, self.crews), self.crews - 1)
        while True:
            value, before = self.values(policy), policy.copy()
            best = value - 1e-13 * np.abs(value).max()
            for s in range(self.crews):
                for n in range(self.model.min_servers, self.crews):
                    cost, _, moves = self.stage(s, n)
                    option = cost + moves @ value[:, n]
                    policy[option < best[:, s], s] = n
                    best[:, s] = np.minimum(best[:, s], option)
            if (policy == before).all():
                return policy, value

    def floor(self, value):
        """Whatever `value` is, no policy has a lower average cost from an empty start."""
        least, rows = math.inf, self.arrival.argmin() + 1
        for s in range(self.crews):
            for n in range(self.model.min_servers, self.crews):
                cost, time, moves = self.stage(s, n)
                least = min(least, ((cost + moves @ value[:, n] - value[:, s]) / time)[:rows].min())
        return least
