"""The stationary distribution that an empty start reaches under any rule.

The closed classes come from the graph alone. Within them, the distribution is the share of discounted time
at a vanishing discount rate. That share is wrong only if the chain takes some 1e190 events to mix. So it is
found from two starts, a single state and an even spread over each class, and is certified if they agree.
"""

from typing import NamedTuple

import numpy as np

from ..._base.backend import core
from ..._base.frozen import Floats, Integers
from ..vanishing import VANISHING_DISCOUNT_FOR_OCCUPANCY
from .station import CrewStation, Rule, too_irregular

_AGREEMENT = 1e-10  # in total probability


class ClosedClasses(NamedTuple):
    """The states, before the decision, of the closed classes that an empty start can reach."""

    x: Integers
    s: Integers
    group: Integers  # the class of each, from 0
    within: Floats  # its probability, given its class
    weight: Floats  # the probability of ending in each class
    certified: bool  # whether the two starts agreed

    @property
    def probability(self) -> Floats:
        """The long-run probability of each state."""
        return self.within * self.weight[self.group]

    def sums(self, values: Floats) -> Floats:
        """The sum of the states' values in each class."""
        return _sums(self.group, values, len(self.weight))


def _sums(group: Integers, values: Floats, classes: int) -> Floats:
    return values.sum(keepdims=True) if classes == 1 else np.bincount(group, values, classes).astype(float)


def occupy(station: CrewStation, discount: float, rule: Rule, share: Floats) -> None:
    """Replace each starting distribution, `share[:, :, k]`, by the discounted time spent in each state."""
    if not core.crew.occupation(*station.packed, discount, *rule, share):
        raise too_irregular()


def steady(station: CrewStation, rule: Rule, label: Integers | None = None) -> ClosedClasses:
    """The closed classes and their probabilities. `label` is the result of the kernel `reached`, if known."""
    if label is None:
        label, _ = core.crew.reached(*station.packed, *rule)
    labels = label.ravel("F")
    closed = np.flatnonzero(labels > 0)
    group = labels[closed] - 1
    sizes = np.bincount(group)
    classes, discount = len(sizes), VANISHING_DISCOUNT_FOR_OCCUPANCY * station.fastest
    share = station.table(2)
    from_one, from_all = share.reshape((-1, 2), order="F").T
    # The empty start gives each class its weight. If there is only one class, any of its states will do.
    from_one[closed[0] if classes == 1 else 0] = 1
    from_all[closed] = 1 / sizes[group]
    occupy(station, discount, rule, share)
    found, within = from_one[closed] * discount, from_all[closed] * discount
    within /= _sums(group, within, classes)[group]
    weight = _sums(group, found, classes)
    absorbed = float(weight.sum())  # below 1 if the chain is slow to reach any closed class
    differs = float(np.abs(found - within * weight[group]).sum())
    certified = absorbed > 1 - _AGREEMENT and differs < _AGREEMENT
    weight = weight / absorbed if absorbed else np.full(classes, 1 / classes)
    s, x = np.divmod(closed.astype(np.int32), np.int32(station.last + 1))
    return ClosedClasses(x, s, group, within, weight, certified)
