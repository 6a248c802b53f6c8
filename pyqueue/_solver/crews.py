"""Fixed crews, which are paid whether busy or not, and the search for the cheapest one."""

import heapq
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from .. import _checks
from .._errors import InputError, SolverError, silenced
from .._models import Model
from .._models.station import RateControl, ServerControl
from .._models.tandem import NoWaitingTandem, Tandem
from .dispatch import evaluate_line, evaluate_queue
from .policies import most_servers, rate_numbers
from .result import Result
from .station.infinite import Unstable
from .station.queue import Queue, queue_of
from .tandem.line import line_of

_EXHAUSTIVE = 500_000  # a tandem's crews times its states; past this the search is local
_CALL_OVERHEAD = 200  # in states


def fixed(model: Model, crew: Any, fortran: bool) -> Result:
    if isinstance(model, ServerControl):
        servers = _checks.whole("crew", crew)
        if servers > model.max_servers:
            raise InputError(f"crew: is {servers}, but max_servers is {model.max_servers}")
        return _fixed_action(model, servers, fortran)
    if isinstance(model, RateControl):
        rate = np.array(_checks.number("crew", crew))
        return _fixed_action(model, int(rate_numbers("crew", rate, np.sort(model.service_rates))), fortran)
    stations = 2 if isinstance(model, NoWaitingTandem) else len(model.stations)
    sizes = _checks.table(
        "crew", crew if _checks.is_list(crew) else [crew] * stations, stations, "one for each station"
    )
    if isinstance(model, NoWaitingTandem):
        return _fixed_actions(model, tuple(rate_numbers("crew", sizes, model.service_rates).tolist()))
    for i, most in enumerate(most_servers(model)):
        if _checks.whole(f"crew[{i}]", sizes[i]) > most:
            raise InputError(f"crew[{i}]: is {sizes[i]:g}, but that station's max_servers is {most}")
    return _fixed_actions(model, tuple(map(int, sizes)))


def _fixed_action(model: ServerControl | RateControl, action: int, fortran: bool) -> Result:
    def truncated(last: int) -> Queue:
        queue = queue_of(model, last)
        paid = float(queue.cost[action])
        idle = model.idle_cost if isinstance(model, RateControl) and model.idle_cost is not None else paid
        return queue._replace(cost=np.full(len(queue.cost), paid), idle=idle)

    states = action + 2 if model.capacity == math.inf else int(model.capacity) + 1
    actions = np.full(states, action, np.int32)
    if isinstance(model, RateControl):
        return evaluate_queue(model, truncated, actions, fortran, float(np.sort(model.service_rates)[action]))
    actions[:action] = np.arange(min(action, states))
    return evaluate_queue(model, truncated, actions, fortran, action)


def _fixed_actions(model: Tandem | NoWaitingTandem, crew: tuple[int, ...]) -> Result:
    line = line_of(model)
    paid = float(line.cost[crew, range(len(crew))].sum())
    if line.joint:
        paid = float(line.joint_cost.reshape(line.actions)[crew])
    line = line._replace(cost=0 * line.cost, joint=False, holding=line.holding + paid)
    if isinstance(model, NoWaitingTandem):
        rates = tuple(model.service_rates[list(crew)].tolist())
        return evaluate_line(model, line, np.array([crew] * 4, np.int32), rates)
    present = np.indices(line.extent.tolist()).reshape(len(crew), -1).T
    return evaluate_line(model, line, np.minimum(present, crew).astype(np.int32, order="C"), crew)


def best_crew(model: Model, fortran: bool) -> tuple[Result | None, bool]:
    """The cheapest fixed crew, or None if all are unstable; and whether no crew was left untried."""
    with np.errstate(all="ignore"):
        if isinstance(model, Tandem | NoWaitingTandem):
            crew, proven = _best_actions(model)
            return _fixed_actions(model, crew), proven
        action = _best_action(model, fortran)
        return None if action is None else _fixed_action(model, action, fortran), True


def _priced(evaluate: Callable[[Any], Result]) -> Callable[[Any], float]:
    """A crew's cost, remembered and without warnings; infinite if it is unstable or overflows."""

    @cache
    def cost(crew: Any) -> float:
        try:
            with silenced():
                return evaluate(crew)._cost
        except (Unstable, SolverError):
            return math.inf

    return cost


def _best_action(model: ServerControl | RateControl, fortran: bool) -> int | None:
    queue = queue_of(model, 2**14)
    if isinstance(model, ServerControl) and queue.shortage >= 0 and (np.diff(queue.holding) >= 0).all():
        least, action = _branch_and_bound(model, fortran)
    else:
        cost = _priced(lambda action: _fixed_action(model, action, fortran))
        least, action = min((cost(action), action) for action in range(len(queue.cost)))
    return action if least < math.inf else None


def _branch_and_bound(model: ServerControl, fortran: bool) -> tuple[float, int]:
    """If longer queues cost more, then apart from its pay a larger crew never costs more."""
    pay, last = model.server_cost / (model.discount_rate or 1), model.max_servers
    with silenced():  # the constructor has given its warnings once
        volunteers = replace(model, server_cost=np.zeros(last + 1))
    unpaid = _priced(lambda crew: _fixed_action(volunteers, crew, fortran))
    best = unpaid(last) + pay[last], last
    ranges = [(-math.inf, 0, last)] if last else []  # a lower bound, the first untried crew, the next tried
    while ranges and ranges[0][0] < best[0]:
        _, first, tried = heapq.heappop(ranges)
        middle = (first + tried) // 2
        best = min(best, (unpaid(middle) + pay[middle], middle))
        for start, end in ((first, middle), (middle + 1, tried)):
            if start < end:
                heapq.heappush(ranges, (unpaid(end) + pay[start:end].min(), start, end))
    return best


def _best_actions(model: Tandem | NoWaitingTandem) -> tuple[tuple[int, ...], bool]:
    cost = _priced(lambda crew: _fixed_actions(model, crew))
    line = line_of(model)
    sizes = line.actions.tolist()
    if (
        isinstance(model, NoWaitingTandem)
        or math.prod(sizes) * (len(line.holding) + _CALL_OVERHEAD) <= _EXHAUSTIVE
    ):
        return min(product(*map(range, sizes)), key=cost), True

    # Walk downhill from the least crews that keep up with the arrivals.
    crew = tuple(
        min(int(line.arrival / rate) + 1, size - 1) for rate, size in zip(line.rate[1], sizes, strict=True)
    )
    moves = [*np.eye(len(sizes), dtype=int), np.ones(len(sizes), int)]
    while True:
        near = [
            tuple(np.clip(crew + sign * move, 0, line.actions - 1).tolist())
            for move in moves
            for sign in (1, -1)
        ]
        better = next((other for other in near if cost(other) < cost(crew)), None)
        if better is None:
            return min(crew, (0,) * len(sizes), key=cost), False
        crew = better
