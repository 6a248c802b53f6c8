"""What a report needs to know of a model, as plain data."""

from typing import Literal, NamedTuple

Layout = Literal["queue", "crew", "line", "no waiting"]  # what a state is, and so how a policy is shown


class Outline(NamedTuple):
    layout: Layout
    discount_rate: float
    by_rate: bool = False  # whether a policy sets rates, not servers
    endless: bool = False  # whether the capacity is infinite
