"""The optimality equation: what each decision costs until the next one, if given values hold from then on.

The discounted cost is gain / discount rate + value. A decision's advantage is its cost, plus the value that
follows, less the value of its state. Its residual is the advantage per unit of discounted time. At the
optimum the least residual is 0 in every state.
"""

import math

import numpy as np

from ..._base.backend import core
from ..._base.frozen import Floats, Integers
from ..solution import EPS, overflow
from .phases import STARTING, discounted
from .problem import ReviewProblem

NEAR = 8  # how far the best crew to call in is taken to move, with one more server ready
_SQUARING_ROUNDINGS = 32  # in a row of a transition matrix, for each event in its time


class Lookahead:
    """The decisions that lead to a crew in this range, valued against a gain and a table of values."""

    def __init__(self, problem: ReviewProblem, crews: range, gain: float, value: Floats) -> None:
        self._problem, self._crews, self._gain, self._value = problem, crews, gain, value
        phases, discount, layers = problem.phases, problem.discount, slice(crews.start, crews.stop)
        own, wage = value[:, layers], problem.station.wage[layers]
        drift = problem.drift(own, wage - gain, crews.start)
        self._held = own + problem.integral(drift, phases.review, crews.start)
        if not np.isfinite(self._held).all():
            raise overflow()
        if phases.startup:
            # Calling crew n in from (x, s) costs `_calling[x, s]`, plus the mean of `_called[y, n]` over the
            # queue y when it is ready.
            ready = own + problem.integral(drift, phases.rest, crews.start) if phases.rest else own
            time, factor = discounted(phases.startup, discount), math.exp(-discount * phases.startup)
            starts = factor * problem.terms.start * problem.s
            self._called = problem.station.table()
            self._called[:, layers] = factor * ready + (starts[:, layers] + time * (wage - gain))
            self._calling = problem.startup_cost - starts

    def advantages(self, policy: Integers) -> Floats:
        """The advantage of each of a policy's decisions. With no gain and no values, that is its cost."""
        problem, change = self._problem, policy - self._problem.s
        cost = np.take_along_axis(self._held.T, (policy - self._crews.start).T, 0).T
        cost = cost + np.maximum(change, 0) * problem.terms.start - np.minimum(change, 0) * problem.terms.stop
        if problem.phases.startup:
            rows, calls = problem.transitions, change > 0
            rows.require(STARTING, calls)
            called = core.review.startup_means(
                rows.span[..., STARTING], rows.store.entries, policy, self._called
            )
            cost = np.where(calls, self._calling + called, cost)
        return cost - self._value

    def residuals(self, policy: Integers) -> Floats:
        """The residual of each of a policy's decisions."""
        return self.advantages(policy) / self._problem.durations(policy, self._problem.discount)

    def best(self, *, every_crew: bool = True) -> tuple[Floats, Integers]:
        """The least residual in each state, and a decision that has it.

        Without `every_crew`, only the likeliest start-ups are tried. That is quicker, but it proves nothing.
        """
        problem, terms, (review, startup, rest) = self._problem, self._problem.terms, self._problem.phases
        cost, policy = core.review.switches(
            self._held, self._crews.start, self._value.shape[1], terms.start, terms.stop, not startup
        )
        residual = (cost - self._value) / discounted(review, problem.discount)
        if startup:
            cost, crew = self._best_calls(self._crews.stop if every_crew else NEAR)
            calling = (cost - self._value) / discounted(startup + rest, problem.discount)
            np.copyto(policy, crew, where=calling < residual)
            np.minimum(residual, calling, out=residual)
        return residual, policy

    def _best_calls(self, near: int) -> tuple[Floats, Integers]:
        """The cheapest start-up from each state, and its crew.

        The crews tried are within `near` of the best with one more server ready. Those at the low end are
        left out if they are no better than the next one up, wherever the queue may be when they are ready.
        """
        problem, called, top = self._problem, self._called, self._crews[-1]
        cost, crew = problem.station.table() + np.inf, np.zeros(called.shape, np.int32, order="F")
        problem.transitions.require(STARTING, np.broadcast_to(problem.s < top, cost.shape))
        lowest = np.full(len(cost), top)  # for each queue, the first crew above s that beats the next one up
        crew[:, top] = top
        for s in reversed(range(top)):
            if self._crews.start <= s + 1 < top:
                lowest[called[:, s + 1] < called[:, s + 2]] = s + 1
            for rows, columns, matrix in problem.transitions.blocks(STARTING, s):
                likely = crew[rows, s + 1]
                first = max(lowest[columns].min(), likely.min() - near)
                options = matrix @ called[columns, first : min(max(likely.max(), first) + near, top) + 1]
                cost[rows, s], crew[rows, s] = options.min(1), first + options.argmin(1)
        return cost + self._calling, crew

    def rounding(self) -> Floats:
        """For each x, a bound on the rounding error of any residual, from the numbers in rows 0 to x.

        It holds in all those rows if the queue cannot pass x. Each step of uniformisation rounds numbers
        as large as the drift a few times, and the advantage rounds numbers as large as the values.
        """
        problem, terms, (review, startup, rest) = self._problem, self._problem.terms, self._problem.phases
        fastest, discount = problem.fastest, problem.discount
        switching = (abs(terms.start) + abs(terms.stop)) * self._crews.stop
        size = np.maximum.accumulate(np.abs(self._value).max(1)) + switching
        costs = np.abs(problem.queue_cost).max(1) + np.abs(problem.station.wage).max() + abs(self._gain)
        steepest = np.append(0, np.abs(np.diff(self._value, axis=0)).max(1))
        drift = np.maximum.accumulate(costs + fastest * steepest) + discount * size
        roundings = 4 * (problem.steps(max(review, startup)) + 4) * drift
        roundings += 8 * size / discounted(review, discount)
        if startup:  # each squaring doubles the error of a transition matrix
            in_matrix = _SQUARING_ROUNDINGS * fastest * startup + 8 * problem.steps(startup)
            roundings += in_matrix * (size / discounted(startup + rest, discount) + drift)
        return EPS * roundings
