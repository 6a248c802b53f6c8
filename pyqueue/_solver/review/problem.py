"""A finite station under periodic review: its rates and costs in each state (x, s), in Fortran's order."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..._base.backend import core
from ..._base.frozen import Flags, Floats, Integers
from ..crew.station import CrewStation
from . import limits
from .phases import Phases, discounted
from .transitions import Store, Transitions

_STEPS_PER_CALL = 200_000_000  # so that Ctrl-C is seen


class ReviewProblem:
    """The states of one s are a layer. Between decisions the queue is a birth-death process in its layer.

    The transition matrices depend on the rates alone. `shared` is a store of their blocks, or the matrices
    of another problem with the same rates and phases.
    """

    def __init__(
        self, station: CrewStation, phases: Phases, discount: float, shared: Store | Transitions | None = None
    ) -> None:
        self.station, self.terms, self.phases, self.discount = station, station.terms, phases, discount
        self.birth = np.append(station.arrival[:-1], 0.0)
        self.reach = int(self.birth.argmin())  # the longest queue that an empty start can reach
        self.x, self.s = np.indices(station.shape, np.int32, sparse=True)
        self.busy = np.asfortranarray(np.minimum(self.x, self.s))
        waiting = self.x - self.busy
        self.death = (
            self.terms.service * (self.busy + self.terms.base * (self.x > 0)) + self.terms.abandon * waiting
        )
        self.fastest = float((self.birth + self.death.max(1)).max()) or 1.0  # the highest total rate
        limits.check_work(station.shape, self.fastest + discount, phases)
        self.queue_cost = station.holding[:, None] + self.terms.waiting * waiting  # a rate, without wages
        self.queue_cost[-1] += station.refusal[-1]
        if not isinstance(shared, Transitions):
            shared = Transitions(self.birth, self.death, phases.lengths, shared or Store())
        self.transitions = shared

    def calls(self, policy: Integers) -> Flags:
        """The states in which a policy begins a start-up."""
        return (policy > self.s) & bool(self.phases.startup)

    def durations(self, policy: Integers, discount: float) -> Floats:
        """The discounted time from each state's decision to the next."""
        review, startup, rest = self.phases
        return np.where(
            self.calls(policy), discounted(startup + rest, discount), discounted(review, discount)
        )

    def drift(self, value: Floats, rate: Floats | float, first: int = 0) -> Floats:
        """The queue's cost rate + `rate` + (Q - discount) value, in the layers from `first` on.

        Its integral over a time is the cost of that time, plus the value at its end, less that at its
        start. Q value is formed from differences, so its rounding is small however large the values are.
        """
        layers, rise = slice(first, first + value.shape[1]), value[1:] - value[:-1]
        drift: Floats = self.queue_cost[:, layers] + rate - self.discount * value
        drift[:-1] += self.birth[:-1, None] * rise
        drift[1:] -= self.death[1:, layers] * rise
        return drift

    def integral(self, rate: Floats, time: float, first: int = 0) -> Floats:
        """The expected discounted integral over a time of a cost rate in the layers from `first` on."""
        total, death = np.array(rate, order="F"), self.death[:, first : first + rate.shape[1]]
        for some in self._batches(rate.shape[1], time):
            core.review.integrals(self.birth, death[:, some], self.discount, time, total[:, some])
        return total

    def occupancy(self, start: Floats, time: float) -> Floats:
        """The time spent in each state by these starts, each of which stays in its layer for `time`."""
        spent = np.array(start, order="F")
        for some in self._batches(start.shape[1], time):
            core.review.occupancies(self.birth, self.death[:, some], time, spent[:, some])
        spent[spent < 1e-150] = 0  # the trace that the kernel leaves in states that cannot be reached
        return spent

    @cached_property
    def startup_cost(self) -> Floats:
        """The queue's discounted cost during a start-up that begins in each state."""
        return self.integral(self.queue_cost, self.phases.startup)

    def steps(self, time: float) -> int:
        """The most steps that uniformisation takes over this time."""
        return core.review.poisson_limit((self.fastest + self.discount) * time)

    def _batches(self, layers: int, time: float) -> Iterator[slice]:
        size = _STEPS_PER_CALL // (len(self.birth) * (self.steps(time) + 1)) + 1
        return (slice(first, first + size) for first in range(0, layers, size))
