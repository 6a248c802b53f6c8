"""What is proved about a larger fixed crew. The search rules crews out on these facts and no others.

docs/methods/fixed-crews.md has the proofs. At infinite capacity, a formula is judged by its first
2 * LOOK_AHEAD states.
"""

import math
from functools import cached_property

import numpy as np

from ..._base.frozen import Floats
from ..._models import schedules
from ..._models.station import ServerControl
from ..solution import EPS
from ..station.infinite import MOST_SERVERS
from ..truncation.far_end import LOOK_AHEAD, FarEnd, degree
from .gallop import first


class Monotonicity:
    """Which figures of one model can only improve as its fixed crew grows."""

    def __init__(self, model: ServerControl) -> None:
        self._model, arrival = model, model.arrival_rate
        if callable(arrival):
            self.steady_arrivals = degree(arrival) == 0
            last = 1 if self.steady_arrivals else 2 * LOOK_AHEAD
            arrival = schedules.tabulate("arrival_rate", arrival, last, is_rate=True)
        else:
            self.steady_arrivals = bool((arrival == arrival[0]).all())
        self._arrival, self.peak_arrival = arrival, float(arrival.max())
        self._arrivals_rise = not self.steady_arrivals and bool((np.diff(arrival) > 0).any())
        self._loses_when_full = model.capacity < math.inf and bool(arrival[-1] > 0)
        self.loses = model.admission_control or model.waiting_room is not None or self._loses_when_full
        # Where giving up is quicker than service, one more server keeps a customer in the system for longer.
        self._servers_empty_it = model._abandon_rate <= model.service_rate
        # With a fixed number of places, a larger crew then leaves fewer of them free.
        fixed_places = model.capacity < math.inf and model.waiting_room is None
        self._losses_fall = self._servers_empty_it or not (self.loses and fixed_places)

    def improving_targets(self) -> set[str]:
        """The targets that every larger crew can meet if some crew can meet them all at once.

        A target that is not named here is checked crew by crew.
        """
        if self._arrivals_rise:
            return set()
        names = {"mean_wait", "utilisation"}
        if self._losses_fall:
            names |= {"loss_probability", "service_level"}
        if self.steady_arrivals or not self.loses:
            names.add("abandon_probability")
        if not self.loses:  # otherwise a small crew can make few wait by letting few in
            names.add("wait_probability")
        return names

    @cached_property
    def least_stable(self) -> int:
        """A crew below which all are unstable, where the arrivals rise and no one is lost; otherwise 0."""
        model = self._model
        if not self._arrivals_rise or self.loses or model.capacity < math.inf or model.patience:
            return 0
        far_end = FarEnd(model, waiting_cost=0, abandon_rate=0)

        def keeps_up(crew: int) -> bool:
            return not far_end.overload(self._arrival, lambda arrival: [(arrival, crew * model.service_rate)])

        return first(keeps_up, model.min_servers, MOST_SERVERS, guess=MOST_SERVERS)

    @cached_property
    def _holding(self) -> Floats:
        holding = self._model.holding_cost
        return schedules.tabulate("holding_cost", holding, 2 * LOOK_AHEAD) if callable(holding) else holding

    @cached_property
    def longer_costs_more(self) -> bool:
        """Whether the cost rate never falls as the queue grows, and no wait or loss earns anything."""
        return self._no_earnings and bool((np.diff(self._holding) >= 0).all())

    @property
    def _no_earnings(self) -> bool:
        return min(self._model._cost_of_waiting, self._model.lost_customer_cost) >= 0

    @cached_property
    def least_queue_cost(self) -> float:
        """A lower bound on what any crew costs apart from its pay."""
        if not (self.longer_costs_more or (self._no_earnings and self._model.capacity < math.inf)):
            return -math.inf
        return float(self._holding.min()) / (self._model.discount_rate or 1)

    @cached_property
    def queue_cost_falls(self) -> bool:
        """Whether a larger crew never costs more apart from its pay, each under its best admission rule."""
        model = self._model
        if not self.longer_costs_more:
            return False
        if self._servers_empty_it and model.waiting_room is None:  # fewer are in the system
            return self.steady_arrivals or not model.admission_control
        # Otherwise only fewer wait. A linear holding cost is a constant, plus costs of waiting and of losses.
        slopes = np.diff(self._holding)
        linear = np.ptp(slopes) <= 8 * EPS * np.abs(self._holding).max()
        if not (linear and self.steady_arrivals and self._losses_fall) or starts_late(model):
            return False
        per_service = slopes[0] / (model.discount_rate + model.service_rate)
        per_wait = model._cost_of_waiting + per_service * (model.service_rate - model._abandon_rate)
        return bool(per_wait >= 0 and (not self.loses or model.lost_customer_cost >= per_service))


def starts_late(model: ServerControl) -> bool:
    """Whether the first wait for the crew to be ready counts in the cost."""
    return bool(model.startup_time and model.discount_rate)
