"""What the one-station and the tandem solver both take and give."""

import sys
from dataclasses import dataclass
from typing import NamedTuple

from .._errors import SolverError
from .._frozen import Floats, Frozen, Integers

EPS = sys.float_info.epsilon
RELATIVE_TOLERANCE = 1e-9  # value iteration's default, as a share of the largest value
SLOW_TO_SETTLE = "the policy takes so long to settle that the relative costs in value are only indicative"


class Settings(NamedTuple):
    by_values: bool = False
    tolerance: float | None = None
    max_iterations: int = 1000


class Solution(NamedTuple):
    action: Integers
    value: Floats
    iterations: int
    error_bound: float
    average_cost: float | None = None  # known at once only if there is no discounting
    failure: str = ""  # why the run did not converge
    caveat: str = ""  # what a converged run must still warn of


@dataclass(frozen=True, eq=False)
class SteadyState(Frozen):
    """Long-run figures of a policy, started empty. For a tandem they are totals over its stations."""

    probabilities: Floats
    mean_in_system: float
    mean_in_queue: float
    mean_time_in_system: float
    mean_wait: float
    throughput: float
    loss_probability: float
    mean_servers: float


def figures(
    probabilities: Floats, in_system: float, in_queue: float, servers: float, admitted: float, lost: float
) -> SteadyState:
    """Times follow by Little's law; those who stay while no one is served stay for ever."""

    def time(number: float) -> float:
        return number / admitted if admitted else float("inf") if number else 0.0

    loss = lost / (admitted + lost) if lost else 0.0
    return SteadyState(
        probabilities, in_system, in_queue, time(in_system), time(in_queue), admitted, loss, servers
    )


def depends_on_start(least: float, most: float, cost_scale: float) -> str:
    """The caveat for average costs that differ by more than rounding, or nothing."""
    if not most - least > 1e-12 * cost_scale:
        return ""
    return (
        f"the average cost depends on the starting state, from {least:.7g} to {most:.7g}; "
        "average_cost holds for an empty start"
    )


def overflow() -> SolverError:
    return SolverError(
        "overflow: a number exceeds the range of double precision; state costs and rates in other units"
    )
