"""What must hold: the targets and floors of a forecast and its classes, for searches and verdicts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._base.frozen import Flags, Floats
from ..._models.figures import FIGURES
from ..._tables.timeline import Counts
from .demand import Demand

ROUNDING = 1e-10  # so that 17 busy of 20 meets a utilisation of 85%


class Goal(NamedTuple):
    """A limit on one figure, in every period or over each span. The arrays have an entry for each period."""

    group: int | None  # the class's place in `Demand.classes`, or None for all arrivals
    name: str
    limit: float
    spans: Counts | None  # each period's span, numbered from 0 without holes; None for a limit by period
    weights: Floats  # the group's arrivals

    def achieved(self, values: Floats) -> Floats:
        """The figure in each span, given its value in each period."""
        return values if self.spans is None else span_means(values, self.weights, self.spans)

    def missed(self, values: Floats) -> Flags:
        """The periods that miss the limit, or that have arrivals in a span which does.

        A period without arrivals misses no target for arrivals. One with arrivals and no servers has no
        utilisation, and misses that target.
        """
        fails: Flags = ~FIGURES[self.name].meets(self.limit, self.achieved(values), ROUNDING)
        if self.spans is not None:
            return fails[self.spans] & (self.weights > 0)
        return fails & ((self.weights > 0) | ~np.isnan(values))


def goals(demand: Demand) -> list[Goal]:
    """The forecast's own goals and then each class's, with the limits by period before those over spans."""
    groups = [(None, demand.targets, demand.arrivals)]
    classes = [(i, each.targets, each.share * demand.arrivals) for i, each in enumerate(demand.classes)]
    found = []
    for group, targets, weights in (*groups, *classes):
        found += [Goal(group, name, limit, None, weights) for name, limit in targets.floor.items()]
        found += [
            Goal(group, name, limit, demand.spans(targets.over), weights)
            for name, limit in targets.spanning.items()
        ]
    return found


def verdict(wanted: list[Goal], values: Callable[[Goal], Floats], periods: int) -> tuple[Flags, bool]:
    """Whether each period meets the goals that hold by period, and whether every goal is met."""
    by_period, spans_are_met = np.ones(periods, bool), True
    for goal in wanted:
        missed = goal.missed(values(goal))
        if goal.spans is None:
            by_period &= ~missed
        else:
            spans_are_met &= not missed.any()
    return by_period, spans_are_met and bool(by_period.all())


def span_means(values: Floats, weights: Floats, spans: Counts) -> Floats:
    """The weighted mean of the values in each span. It is NaN for a span without weight."""
    totals = np.bincount(spans, np.where(weights > 0, values, 0) * weights)
    with np.errstate(invalid="ignore"):
        return np.asarray(totals / np.bincount(spans, weights), np.float64)
