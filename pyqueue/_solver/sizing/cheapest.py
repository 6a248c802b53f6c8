"""The best fixed crew: the cheapest that meets the targets or, where nothing costs anything, the smallest."""

import heapq
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from ..._base.errors import InputError
from ..._models import schedules
from ..._models.figures import FIGURES
from ..._models.station import ServerControl
from .. import service
from ..kind import Kind
from ..solution import Search, Solution
from ..station.infinite import MOST_SERVERS
from ..station.servers import Servers
from ..truncation.far_end import NEGLIGIBLE
from .crews import CrewChoice, FixedCrews
from .gallop import first


class Finding(NamedTuple):
    """The outcome of a search."""

    best: CrewChoice | None
    unproved: list[int]  # the crews for which a limit of size or of iterations may hide a better choice


def best_crew(model: ServerControl, fixed_crew: Callable[..., Solution], fortran: bool) -> Search:
    """Search the model's crews. `fixed_crew` is that of its own kind, and solves the one that is chosen."""
    crews, demands = FixedCrews(model, fixed_crew, fortran), model.targets.demands
    if model._costless and not demands:
        raise InputError(
            "the model has no cost, no targets and no max_servers, so nothing picks a crew; "
            "`pyqueue crews` lists what each crew gives"
        )
    best, unproved = smallest(crews, demands) if model._costless else cheapest(crews, demands)
    if best is not None:
        return Search(crews.solution(best.crew, best.limit), exhaustive=not unproved)
    if unproved and (error := crews.size_limit(max(unproved))):
        raise error
    return Search(None, out_of_reach=out_of_reach(crews) if demands else "")


def smallest(crews: FixedCrews, demands: Mapping[str, float]) -> Finding:
    """The smallest crew that meets the demands."""
    unproved: list[int] = []
    for crew in _candidates(crews, demands):
        choice = crews.choice(crew, demands)
        if choice.met:
            return Finding(choice, unproved)
        if not choice.proved:
            unproved.append(crew)
    return Finding(None, unproved)


def cheapest(crews: FixedCrews, demands: Mapping[str, float]) -> Finding:
    """The cheapest crew that meets the demands; at a tie, the smallest."""
    if not (candidates := _candidates(crews, demands)):
        return Finding(None, [])
    found, model = _branch_and_bound(crews, candidates, demands), crews.model
    if found.best and model.max_servers is None and not _wages_rise(model, found.best.crew, candidates[-1]):
        raise InputError(
            "max_servers: is missing; it is needed unless server_cost keeps rising with the crew"
        )
    return found


def _branch_and_bound(crews: FixedCrews, candidates: range, demands: Mapping[str, float]) -> Finding:
    """Split the range of lowest bound until none can beat the best crew found.

    A range's bound is its least pay, plus a floor under the other costs of its crews.
    """
    pay = crews.pay(candidates[-1])
    ranges: list[tuple[float, int, int, float]] = []

    def add(low: int, high: int, floor: float) -> None:
        if floor < math.inf:
            heapq.heappush(ranges, (floor + float(pay[low : high + 1].min()), low, high, floor))

    add(candidates[0], candidates[-1], crews.monotone.least_queue_cost)
    best, to_beat, unproved = None, (math.inf, -1), []
    while ranges and ranges[0][:2] < to_beat:
        _, low, high, floor = heapq.heappop(ranges)
        if low < high:
            middle = int(min((low + high) // 2, 2 * low + crews.load))  # crews far above the load come last
            add(low, middle, max(floor, crews.queue_cost_floor(middle)))
            add(middle + 1, high, floor)
            continue
        choice = crews.choice(low, demands)
        cost = crews.cost(low, choice.limit, float(pay[low])) if choice.met else math.inf
        if (cost, low) < to_beat:
            best, to_beat = choice, (cost, low)
        if not choice.proved or (choice.met and crews.cost_is_unknown(low, choice.limit)):
            unproved.append(low)
    return Finding(best, unproved)


def _candidates(crews: FixedCrews, demands: Mapping[str, float]) -> range:
    """The crews that are not ruled out in advance."""
    if _too_perfect(crews, demands):
        return range(0)
    least, most = _least_possible(crews, demands), crews.model.max_servers
    return range(least, 1 + (min(max(_enough(crews), least + 1), MOST_SERVERS) if most is None else most))


def _least_possible(crews: FixedCrews, demands: Mapping[str, float]) -> int:
    """A crew below which none meets the demands, by bisection on those that a larger crew cannot lose."""
    model, improving = crews.model, crews.monotone.improving_targets()
    if not demands:
        return model.min_servers
    demands = {name: limit for name, limit in demands.items() if name in improving}
    if not demands:  # any target still needs a steady state
        return max(model.min_servers, crews.monotone.least_stable)

    def may_meet(crew: int) -> bool:
        choice = crews.choice(crew, demands)
        return choice.met or not choice.proved

    most = MOST_SERVERS if model.max_servers is None else model.max_servers
    guess, step = int(min(crews.load, most)) + 1, int(math.sqrt(crews.load) / 4) + 1
    return first(may_meet, model.min_servers, most, guess, step)


def _enough(crews: FixedCrews) -> int:
    """A crew with which no one waits, to rounding, and which meets any target for utilisation."""
    load, most = crews.load, min(crews.model.capacity, MOST_SERVERS)
    crew = int(min(max(load + 10 * math.sqrt(load) + 30, crews.monotone.least_stable), most))
    while not crews.monotone.steady_arrivals and crew < most:
        if crews.reached(crew, None).get("wait_probability", 1) < NEGLIGIBLE:
            break
        crew = int(min(2 * crew, most))
    utilisation = crews.model.targets.get("utilisation") or 1
    return max(crew, int(min(min(load, most) / utilisation + 1, MOST_SERVERS)))


def _too_perfect(crews: FixedCrews, demands: Mapping[str, float]) -> list[str]:
    """The targets that allow no wait at all, where only rounding could make a crew seem to meet them."""
    if not crews.all_may_wait:
        return []
    always_met = service.vacuous(crews.model, loses=False)
    return [
        name
        for name, limit in demands.items()
        if FIGURES[name].of_arrivals and not FIGURES[name].shortfall(limit) and name not in always_met
    ]


def _wages_rise(model: ServerControl, best: int, most: int) -> bool:
    """Whether the crews past `most`, which gain nothing, all cost more than the best."""
    formula = model.server_cost
    if isinstance(formula, schedules.Polynomial) and min(formula.coefficients[1:], default=0) >= 0:
        return any(formula.coefficients[1:])
    try:
        wages = model._wages(MOST_SERVERS)
    except InputError:
        return False
    return bool(wages[most:].min() > wages[best] or (best == most and wages[most:].argmin() == 0))


def out_of_reach(crews: FixedCrews) -> str:
    """The message that says how near the largest crew comes to targets that no crew meets."""
    demands, most = crews.model.targets.demands, crews.model.max_servers
    if most is None:
        most = _enough(crews)
    figures = crews.reached(most, crews.choice(most, demands).limit)
    crew = f"a crew of {most:,}" if crews.model.max_servers is None else f"max_servers = {most:,}"
    if not figures and (error := crews.size_limit(most)):
        return f"targets: cannot be checked with {crew}: {error}"
    if not figures:
        return f"targets: are out of reach: with {crew} the queue is unstable"
    if math.isnan(figures["mean_wait"]):
        return f"targets: are out of reach: with {crew} no one is served"
    missed = [
        f"{name} is {figures[name]:.6g}, but must be {FIGURES[name].side} {demands[name]:.6g}"
        for name in service.unmet(demands, figures)
    ]
    missed = missed or [f"some must still wait, which {_too_perfect(crews, demands)[0]} does not allow"]
    return f"targets: are out of reach: with {crew}, {', and '.join(missed)}"


class ServerKind(Servers, Kind):
    """`Servers` with the search for a fixed crew, which is itself built on `Servers`."""

    def best_crew(self) -> Search:
        return best_crew(self.model, self.fixed_crew, self.fortran)
