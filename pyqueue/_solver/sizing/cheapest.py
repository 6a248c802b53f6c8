"""The cheapest fixed crew that meets the targets, by branch and bound over ranges of crews."""

import heapq
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._frozen import Floats
from ..._models import schedules
from ..._models.station import ServerControl
from .. import service
from ..solution import Search, Solution, if_stable
from ..station.infinite import MOST_SERVERS
from ..station.tail import LOOK_AHEAD
from .crews import FixedCrews

_NO_QUESTION = (
    "the model has no cost, no targets and no max_servers, so nothing picks a crew; "
    "`pyqueue crews` lists what each crew gives"
)
_PERFECT = {"service_level": 1, "mean_wait": 0, "wait_probability": 0}


def best_crew(model: ServerControl, fixed_crew: Callable[..., Solution], fortran: bool) -> Search:
    """`fixed_crew` is that of the model's own kind; it takes a crew, and perhaps an admission rule."""
    demands = model.targets.demands
    if model._costless and not demands:
        return Search(None, why=_NO_QUESTION)
    crews = FixedCrews(model, fortran)
    if crews.all_may_wait:
        for name, perfect in (_PERFECT | ({"abandon_probability": 0} if model.patience else {})).items():
            if demands.get(name) == perfect:
                return Search(None, why=f"targets.{name}: is out of reach: with any crew, some must wait")
    least = crews.least_possible()
    most = model.max_servers
    if most is None:
        most = min(max(crews.enough(), least + 1), MOST_SERVERS)

    def solution(crew: int, limit: int | None) -> Solution:
        return fixed_crew(crew) if limit is None else fixed_crew(crew, crews.admit(crew, limit))

    if model._costless:
        trials = ((crew, *crews.meeting(crew, demands)) for crew in range(least, most + 1))
        found = next(((crew, limit) for crew, met, limit in trials if met), None)
    else:
        with np.errstate(all="ignore"):
            found = _branch_and_bound(crews, _pay(model, most), least, solution)
    if found is None:
        return Search(None, why=_out_of_reach(crews, most) if demands else "")
    if model.max_servers is None and not model._costless and not _wages_rise(model, found[0], most):
        why = "max_servers: is missing; it is needed where server_cost does not keep rising with the crew"
        return Search(None, why=why)
    return Search(solution(*found))


def _pay(model: ServerControl, most: int) -> Floats:
    """Each crew's wages and its one start, discounted."""
    wages, discount = model._wages(most), model.discount_rate
    if not discount:
        return wages
    start = (model.start_cost or 0) / (1 + discount * (model.startup_time or 0))
    return wages / discount + start * np.arange(most + 1)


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


def _branch_and_bound(
    crews: FixedCrews, pay: Floats, least: int, solution: Callable[[int, int | None], Solution]
) -> tuple[int, int | None] | None:
    """The crew, and its limit on admissions if the targets need one."""
    model = crews.model
    larger_is_better, floor = _shape(crews)

    def unpaid(crew: int, *limit: int) -> float:
        found = crews.unpaid(crew, *limit)
        return math.inf if found is None else found.cost

    def cost(crew: int, limit: int | None) -> float:
        if model.startup_time and model.discount_rate:  # the first wait for the crew counts too
            found = if_stable(lambda size: solution(size, limit), crew)
            return math.inf if found is None else found.cost
        return float(pay[crew]) + (unpaid(crew) if limit is None else unpaid(crew, limit))

    def bounded(first: int, last: int) -> tuple[float, int, int]:
        return (unpaid(last) if larger_is_better else floor) + float(pay[first : last + 1].min()), first, last

    best: tuple[Any, ...] = (math.inf, -1, None)
    ranges = [bounded(least, len(pay) - 1)] if least < len(pay) else []
    while ranges and ranges[0][:2] < best[:2]:
        _, first, last = heapq.heappop(ranges)
        if first < last:
            middle = (first + last) // 2
            heapq.heappush(ranges, bounded(first, middle))
            heapq.heappush(ranges, bounded(middle + 1, last))
            continue
        met, limit = crews.meeting(first, model.targets.demands)
        if met:
            best = min(best, (cost(first, limit), first, limit))
    return None if best[1] < 0 else (best[1], best[2])


def _shape(crews: FixedCrews) -> tuple[bool, float]:
    """Whether a larger crew never costs more apart from its pay, and the least that any can so cost.

    It holds if longer queues cost more and a larger crew shortens the queue. It does not shorten it if it
    brings more room, or if giving up is quicker than service; then only waiting may cost anything.
    """
    model = crews.model
    holding = model.holding_cost
    if callable(holding):
        holding = schedules.tabulate("holding_cost", holding, 2 * LOOK_AHEAD)
    if min(model.waiting_cost, model.abandonment_cost, model.lost_customer_cost) < 0:
        return False, -math.inf
    rises = np.diff(holding)
    floor = float(holding.min()) / (model.discount_rate or 1)
    if (rises < 0).any():
        return False, floor if model.capacity < math.inf else -math.inf
    if (model.admission_control or model.waiting_room is not None) and not crews.steady_arrivals:
        return False, floor
    if model.patience and model.patience * model.service_rate < 1:
        return crews.steady_arrivals and not (rises.any() or crews.loses), floor
    return model.waiting_room is None or not rises.any(), floor


def _out_of_reach(crews: FixedCrews, most: int) -> str:
    demands, figures = crews.model.targets.demands, crews.reached(most)
    crew = f"a crew of {most:,}" if crews.model.max_servers is None else f"max_servers = {most:,}"
    if not figures:
        return f"targets: are out of reach: with {crew} the queue is unstable"
    missed = [
        f"{name} is {figures[name]:.6g}, but must be at {'least' if name == 'service_level' else 'most'} "
        f"{demands[name]:.6g}"
        for name in service.unmet(demands, figures)
    ]
    return f"targets: are out of reach: with {crew}, {', and '.join(missed)}"
