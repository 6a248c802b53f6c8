"""Chooses crews without shifts from a local model, by marginal allocation.

While a constraint is missed, the step that mends the most for its cost is taken. Then, while any crew can
step down without a miss, the one that saves the most for the service lost does. Last, single steps are
forced in turn and the rest allocated again, and each such exchange is kept if it is cheaper.
"""

import numpy as np

from ..._base.frozen import Flags, Floats
from ..._tables.timeline import Counts
from .limits import Limits
from .problem import LocalModel, penalty

_FLOORS_FIRST = 100  # the weight of a miss by period against one over a span
_MOST_EXCHANGES = 96  # that are tried in one pass
_MOST_PASSES = 3
_TINY = 1e-9


def allocated(model: LocalModel, limits: Limits) -> Counts:
    """Cheap crews that meet the model's constraints, or come nearest to them."""
    ladders = _Ladders(model, limits)
    best = ladders.settled(ladders.start)
    for _ in range(_MOST_PASSES):
        before = best
        for period, step in ladders.exchanges(best):
            if ladders.can_step(best, step)[period]:
                rungs = best.copy()
                rungs[period] += step
                best = min(best, ladders.settled(rungs, period), key=ladders.rank)
        if best is before:
            break
    return ladders.crews[np.arange(len(best)), best]


class _Ladders:
    """Each period's crews as the rungs of a ladder, in rising order. A choice is a rung for each period."""

    def __init__(self, model: LocalModel, limits: Limits) -> None:
        count, each = model.crews.shape
        self._model, self._periods = model, np.arange(count)
        allowed = np.column_stack(
            [model.allowed & (model.crews >= limits.least[:, None]), np.ones(count, bool)]
        )
        crews = np.column_stack([model.crews, model.servers])
        order = np.where(allowed, crews, np.iinfo(np.int64).max).argsort(axis=1)
        self._top = allowed.sum(axis=1) - 1
        self.start: Counts = (order == each).argmax(axis=1)

        def by_rung(changes: Floats) -> Floats:
            return np.take_along_axis(np.column_stack([changes, np.zeros(count)]), order, axis=1)

        self.crews: Counts = np.take_along_axis(crews, order, axis=1)
        self._cost = limits.supply.people_for(self.crews.T).T + by_rung(model.cost)
        self._shortfall = by_rung(model.shortfall)

        # Each period has a list of the constraints that it bears on, padded with one that is always met.
        constraints = len(model.excess)
        period, move = np.divmod(model.move, each)
        pairs, pair_of = np.unique(period * constraints + model.constraint, return_inverse=True)
        owner, constraint = np.divmod(pairs, constraints)
        place = np.arange(len(pairs)) - np.searchsorted(owner, owner)
        self._touched = np.full((count, place.max(initial=0) + 1), constraints)
        self._touched[owner, place] = constraint
        self._change = np.zeros((count, each + 1, self._touched.shape[1]))
        self._change[period, order.argsort(axis=1)[period, move], place[pair_of]] = model.change
        self._weights = np.append(np.where(model.is_floor, _FLOORS_FIRST, 1), 0)

    def rank(self, rungs: Counts) -> tuple[float, float, float]:
        """Less is better: the miss, then the cost, then the shortfall of service."""
        miss = float(self._weights @ penalty(self._excess(rungs)))
        cost, shortfall = (float(each[self._periods, rungs].sum()) for each in (self._cost, self._shortfall))
        return round(miss, 6), round(cost, 6), round(shortfall, 6)

    def can_step(self, rungs: Counts, step: int) -> Flags:
        """Whether each period has a rung this far from its own."""
        return np.asarray((rungs + step >= 0) & (rungs + step <= self._top))

    def exchanges(self, rungs: Counts) -> list[tuple[int, int]]:
        """The steps to force: those up that gain the most service, and those down that lose the least."""
        found = []
        for step in (1, -1):
            shortfall = self._difference(self._shortfall, rungs, step)
            periods = np.flatnonzero(self.can_step(rungs, step))
            found += [
                (i, step) for i in periods[shortfall[periods].argsort()][: _MOST_EXCHANGES // 2].tolist()
            ]
        return found

    def settled(self, start: Counts, fixed: int | None = None) -> Counts:
        """Mend the misses and then save what can be saved, without moving the `fixed` period."""
        rungs, excess = start.copy(), self._excess(start)
        is_free = self._periods != fixed
        while True:
            now = excess[self._touched]
            weights, missed = self._weights[self._touched], penalty(now)
            best = 0.0, 0, 0
            is_short = excess.max() > 0
            for step in (1, -1) if is_short else (-1,):
                after = now + self._difference(self._change, rungs, step)
                mended = (weights * (missed - penalty(after))).sum(axis=1)
                cost = self._difference(self._cost, rungs, step)
                lost = np.maximum(self._difference(self._shortfall, rungs, step), _TINY)
                # A step that mends goes before any that only saves, whose merits lie between 0 and 1.
                saves = np.where((mended > -_TINY) & (cost < -_TINY), -cost / (np.abs(cost) + lost), 0)
                merit = np.where(mended > _TINY, 1 + mended / np.maximum(cost, 1e-3), saves)
                merit *= is_free & self.can_step(rungs, step)
                best = max(best, (float(merit.max()), int(merit.argmax()), step))
            gain, period, step = best
            if gain <= 0:
                return rungs
            rung = rungs[period]
            excess[self._touched[period]] += self._change[period, rung + step] - self._change[period, rung]
            rungs[period] += step

    def _difference(self, values: Floats, rungs: Counts, step: int) -> Floats:
        """What each period's step adds to these values, or 0 at the end of its ladder."""
        stepped = np.clip(rungs + step, 0, self._top)
        difference: Floats = values[self._periods, stepped] - values[self._periods, rungs]
        return difference

    def _excess(self, rungs: Counts) -> Floats:
        excess = np.append(self._model.excess, -1)
        np.add.at(excess, self._touched, self._change[self._periods, rungs])
        return excess
