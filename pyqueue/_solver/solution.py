"""What every kind of model takes and gives."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError, Overflow
from .._base.frozen import Flags, Floats, Frozen
from .._models.station import ServerControl

EPS = sys.float_info.epsilon
RELATIVE_TOLERANCE = 1e-9  # value iteration's default, as a share of the largest value
SLOW_TO_SETTLE = "the policy takes so long to settle that the relative costs in value are only indicative"


class Settings(NamedTuple):
    """How a caller asked for a model to be solved."""

    by_values: bool = False  # value iteration, in place of policy iteration
    tolerance: float | None = None
    max_iterations: int = 1000


Crew: TypeAlias = float | tuple[float, ...]


class Unstable(InputError):
    """The queue grows without bound."""


class OutOfReach(InputError):
    """No crew meets the targets."""


class TooLong(InputError):
    """The queue may be stable, but its steady state reaches past a size limit."""


class Solution(NamedTuple):
    """A policy and its certified cost, as a solver hands them to `Result`."""

    policy: NDArray[Any]
    value: Floats
    iterations: int
    error_bound: float
    average_cost: float | None = None  # known at once only if there is no discounting
    failure: str = ""  # why the run did not converge
    caveat: str = ""  # what a converged run must still warn of
    admit: Flags | None = None  # shaped like `policy`; None lets in all who fit
    crew: Crew | None = None  # if it was held fixed
    no_steady_state: str = ""  # why there is none, if so

    @property
    def cost(self) -> float:
        """What is minimised: the discounted cost of an empty start, or the average cost."""
        return self.value.item(0) if self.average_cost is None else self.average_cost


class Search(NamedTuple):
    """The outcome of the search for the best fixed crew."""

    best: Solution | None  # None if every fixed crew is unstable, or none meets the targets
    exhaustive: bool = True  # whether every crew was tried, or ruled out by a bound
    out_of_reach: str = ""  # how near the largest crew comes to the targets, if none meets them


@dataclass(frozen=True, eq=False)
class SteadyState(Frozen):
    """The long-run figures of a policy, started empty: `Result.steady_state`.

    For a tandem they are totals over its stations, but `wait_probability` is at
    the first. A figure that could not be certified is NaN.

    Attributes
    ----------
    probabilities : ndarray
        The share of time in each state.
    mean_in_system : float
        The mean number of customers present.
    mean_in_queue : float
        The mean number of them who are not in service.
    mean_time_in_system : float
        The mean stay of those let in; infinite if no one leaves.
    mean_wait : float
        The mean time that those let in spend out of service.
    throughput : float
        Customers served per unit time.
    loss_probability : float
        The share of all arrivals who are turned away.
    mean_servers : float
        The mean number of servers at work.
    crew_changes : float
        Changes of the paid crew, or of the rate, per unit time.
    starts : float
        Servers that come ready, or speed-ups, per unit time.
    mean_crew : float
        The mean number of servers paid.
    utilisation : float
        Servers at work over servers paid (occupancy).
    wait_probability : float
        The share of all arrivals who are let in but not served at once.
    abandon_probability : float
        The share of all arrivals who give up.
    availability : float or None
        For `machine_repair`, the mean share of `machines` that are running.

    Examples
    --------
    >>> import pyqueue as pq
    >>> calls = pq.ServerControl(time_unit="hour", arrival_rate=200, service_time="3 min")
    >>> steady = pq.fixed_crew(calls, 14).steady_state
    >>> round(steady.utilisation, 3), round(3600 * steady.mean_wait, 1)
    (0.714, 7.8)
    """

    __module__ = "pyqueue"  # for new pickles; older ones name this module

    probabilities: Floats
    mean_in_system: float
    mean_in_queue: float
    mean_time_in_system: float
    mean_wait: float
    throughput: float
    loss_probability: float
    mean_servers: float
    crew_changes: float = math.nan  # the defaults are for pickles that lack these
    starts: float = math.nan
    mean_crew: float = math.nan
    utilisation: float = math.nan
    wait_probability: float = math.nan
    abandon_probability: float = math.nan
    availability: float | None = None


class LongRun(NamedTuple):
    average_cost: float
    steady_state: SteadyState
    caveat: str = ""  # which figures failed their check, and why
    wages: float = math.nan  # the part of `average_cost` that pays the crew, or pays for the rate

    def with_availability(self, model: object) -> "LongRun":
        """With that figure in the steady state, if the model is a repair shop."""
        if not isinstance(model, ServerControl) or model._machines is None:
            return self
        p = self.steady_state.probabilities
        availability = model._availability(p.reshape(len(p), -1).sum(1))
        return self._replace(steady_state=self.steady_state._with(availability=availability))


class Means(NamedTuple):
    """Long-run means: first of numbers present, then of events per unit time."""

    in_system: float
    in_queue: float
    busy: float
    paid: float
    admitted: float
    lost: float
    delayed: float  # let in, but not served at once
    abandoned: float
    served: float
    crew_changes: float
    starts: float


def steady_state(probabilities: Floats, means: Means) -> SteadyState:
    """Turn long-run means into the public figures. Mean times follow by Little's law."""

    def time(number: float) -> float:
        return number / means.admitted if means.admitted else math.inf if number else 0.0

    def share(rate: float) -> float:
        arrivals = means.admitted + means.lost
        return rate / arrivals if arrivals else 0.0

    # Where arrivals have ceased and no one is served, all who are present wait for ever.
    stuck = not (means.admitted or means.lost) and means.in_queue > 0
    return SteadyState(
        probabilities=probabilities,
        mean_in_system=means.in_system,
        mean_in_queue=means.in_queue,
        mean_time_in_system=time(means.in_system),
        mean_wait=time(means.in_queue),
        throughput=means.served,
        loss_probability=share(means.lost),
        mean_servers=means.busy,
        crew_changes=means.crew_changes,
        starts=means.starts,
        mean_crew=means.paid,
        utilisation=means.busy / means.paid if means.paid else 0.0,
        wait_probability=1.0 if stuck else share(means.delayed),
        abandon_probability=share(means.abandoned),
    )


def uncertified(shape: tuple[int, ...], caveat: str) -> LongRun:
    """The long run, all NaN, of a policy whose steady state failed its check."""
    unknown = Means._make([math.nan] * len(Means._fields))
    return LongRun(math.nan, steady_state(np.full(shape, math.nan), unknown), caveat)


def depends_on_start(least: float, most: float, cost_scale: float, *, truncated: bool = False) -> str:
    """The caveat for average costs that differ by more than rounding, or nothing.

    It leaves out their range if they are those of a `truncated` queue, and not the model's.
    """
    if not most - least > 1e-12 * cost_scale:
        return ""
    span = "" if truncated else f", from {least:.7g} to {most:.7g}"
    return f"the average cost depends on the starting state{span}; average_cost holds for an empty start"


def overflow() -> Overflow:
    return Overflow(
        "overflow: a number exceeds the range of double precision; state costs and rates in other units"
    )


def with_digits_checked(solution: Solution, cost_scale: Callable[[], float]) -> Solution:
    """Add a caveat if a run that went to the limit of rounding can promise fewer than six digits."""
    needed = solution.error_bound * 1e6
    if solution.caveat or needed <= abs(solution.cost):
        return solution
    size = float(abs(solution.value).max()) if solution.average_cost is None else cost_scale()
    if needed <= size or not size:
        return solution
    return solution._replace(
        caveat=f"rounding leaves few sure digits: the error bound is {solution.error_bound:.3g}"
    )
