"""The search for one station's cheapest fixed crew."""

import heapq
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ..._errors import SolverError, silenced
from ..._models.station import ServerControl
from ..kind import Kind
from ..solution import Unstable
from .queue import queue_of


def priced(kind: Kind) -> Callable[[Any], float]:
    """A crew's cost, remembered; infinite if it is unstable or overflows."""

    @cache
    def cost(crew: Any) -> float:
        try:
            with np.errstate(all="ignore"):
                return kind.fixed_crew(crew).cost
        except (Unstable, SolverError):
            return math.inf

    return cost


def best_servers(model: ServerControl, kind_of: Callable[[ServerControl], Kind]) -> int | None:
    queue = queue_of(model, 2**14)
    if queue.shortage >= 0 and (np.diff(queue.holding) >= 0).all():
        with np.errstate(all="ignore"):
            least, crew = _branch_and_bound(model, kind_of)
    else:
        cost = priced(kind_of(model))
        least, crew = min((cost(crew), crew) for crew in range(len(queue.cost)))
    return crew if least < math.inf else None


def _branch_and_bound(model: ServerControl, kind_of: Callable[[ServerControl], Kind]) -> tuple[float, int]:
    """If longer queues cost more, then apart from its pay a larger crew never costs more."""
    pay, last = model.server_cost / (model.discount_rate or 1), model.max_servers
    with silenced():  # the constructor has given its warnings once
        unpaid = priced(kind_of(replace(model, server_cost=np.zeros(last + 1))))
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
