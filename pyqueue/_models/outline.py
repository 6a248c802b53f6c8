"""What a report needs to know of a model, as plain data."""

from typing import NamedTuple

from .targets import NONE, Targets


class Outline(NamedTuple):
    """A model's sizes and keywords, with the same fields for every kind of model."""

    discount_rate: float
    time_unit: str | None
    capacities: tuple[float, ...]  # of each station
    most: tuple[float | None, ...]  # each station's largest crew or rate, if it has one
    loads: tuple[float, ...]  # the arrival rate when empty, over one server's rate or the fastest rate
    idle_cost: float  # paid with no servers at all
    lost_customer_cost: float
    costless: bool
    in_series: bool = False  # whether this is a tandem, even of one station
    crew_in_state: bool = False
    by_rate: bool = False  # whether a policy sets rates, not servers
    load_varies: bool = False  # with the state
    load_peaks: bool = False  # whether it rises and then falls, as it would over a day
    mixes_hours_and_days: bool = False  # in the input
    min_servers: int = 0
    waiting_room: int | None = None
    patience: float | None = None
    abandonment_cost: float = 0
    admission_control: bool = False
    start_cost: float = 0
    stop_cost: float = 0
    startup_time: float = 0
    review_time: float | None = None
    targets: Targets = NONE
    machines: int | None = None  # to be kept running, if this is a repair shop

    @property
    def infinite_capacity(self) -> bool:
        return self.capacities[0] == float("inf") and self.waiting_room is None

    @property
    def free_changes(self) -> bool:
        return not (self.start_cost or self.stop_cost)
