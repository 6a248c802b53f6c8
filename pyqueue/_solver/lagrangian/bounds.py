"""Lower bounds on the cost of every policy that meets the targets, even a randomised one.

Kelley's cutting planes find the multipliers that give the highest bound.
The Lagrangian cost of any one policy is linear in the multipliers, and lies above the optimum. So the least
of these planes, over the policies seen, is a ceiling on the bound. The method tries the multipliers at which
that ceiling is highest. The optimum there adds one more plane, until it reaches the ceiling.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._base.frozen import Floats
from ..._models.schedules import Polynomial
from ..._models.station import ServerControl
from ..truncation.far_end import degree
from .candidates import Candidates
from .constraints import Multipliers, lagrangian

_ROUNDING = 1e-13  # of the Lagrangian's costs; a target is also met to within this share
_FEW_SERVERS = 64  # up to this many, a solve of the whole model is always quick
_ROOM = 2  # a tight bound is worth a model with this many times the servers that the search used
_MOST_CUTS = 40
_GAP = 1e-7  # between the ceiling and the bound, as a share of the cost


def lower_bound(whole: Candidates, multipliers: Multipliers, largest_crew: float) -> float:
    """The optimum of the Lagrangian less its error bound or, if that is higher, the wages of the load.

    Only exact constraints may have multipliers, and only under average cost: a discounted cost hardly depends
    on the long run, which is all that the targets constrain.

    A search that tried crews only up to `largest_crew` has not solved the whole model, which may be far
    larger. It is solved here if it is small, or if it gives a tight bound and is not much larger. Otherwise
    the bound is that of the model without targets and with free changes.
    """
    model = whole.model
    charged, constant = lagrangian(model, whole.constraints, multipliers)
    rounding = _ROUNDING if multipliers else 0.0
    affordable = _ROOM * largest_crew if whole.exact or largest_crew == math.inf else 0
    if len(np.asarray(model.server_cost)) - 1 > max(affordable, _FEW_SERVERS):
        charged, constant = _with_free_changes(model), 0.0
    bound = _wages_of_the_load(model)
    if (found := whole.optimum(charged)) is not None:
        error = found.error_bound + rounding * (abs(found.cost) + abs(constant))
        bound = max(bound, found.cost + constant - error)
    return bound


def _with_free_changes(model: ServerControl) -> ServerControl:
    """The model in which the crew changes at once and for nothing. Its optimum is no higher, and is quick.

    It pays no idle server, so each crew gets the least wage of any crew at least as large. If starts earn
    money and the cost is discounted, dropping them could raise the optimum, and the model stays as it is.
    """
    if model.discount_rate and (model.start_cost or 0) < 0:
        return model
    wages = np.minimum.accumulate(np.asarray(model.server_cost)[::-1])[::-1]
    return model._with(
        start_cost=None, stop_cost=None, startup_time=None, review_time=None, server_cost=wages.copy()
    )


def _wages_of_the_load(model: ServerControl) -> float:
    """A bound for a model whose queue costs nothing and in which no one gives up; otherwise minus infinity.

    The Lagrangian of such a model may have no optimum. But a stable queue must pay on average for a crew of
    at least the load that it lets in, divided by the utilisation allowed. So for any slope b >= 0, the mean
    wage is at least the minimum over crews n of wage(n) - b (n - that crew).
    """
    arrival, holding, targets = model.arrival_rate, model.holding_cost, model.targets
    if model.discount_rate or model.patience or model.waiting_cost or model.lost_customer_cost < 0:
        return -math.inf
    if not isinstance(holding, Polynomial) or degree(holding):
        return -math.inf
    wages, crew = np.asarray(model.server_cost), 0.0
    if isinstance(arrival, Polynomial) and degree(arrival) == 0:
        crew = arrival.coefficients[0] / model.service_rate / (targets.get("utilisation") or 1)
    if model.admission_control:
        crew *= max(targets.get("service_level", 0), 1 - targets.get("loss_probability", 1))
    # The best slope is a local one if wages are convex, and that of a chord from 0 if they are concave.
    local = np.diff(wages[max(int(crew) - 1, 0) : int(crew) + 3])
    chord = ((wages[1:] - wages[0]) / np.arange(1, len(wages))).min(keepdims=True)
    excess = np.arange(len(wages)) - crew
    bound = max(float((wages - slope * excess).min()) for slope in (0, *local, *chord) if slope >= 0)
    return holding.coefficients[0] + bound - 1e-12 * float(np.abs(wages).max())


class Dual(NamedTuple):
    """The best multipliers found for the exact constraints."""

    multipliers: Multipliers
    ceiling: float = math.inf  # no multipliers give a higher bound than this


def maximise_dual(candidates: Candidates, guess: Multipliers) -> Dual:
    """For average cost. `guess` has the usual size of each multiplier; they stay in a box that grows."""
    names = [name for name, constraint in candidates.constraints.items() if constraint.exact]
    unit, box = np.array([guess[name] for name in names]), np.full(len(names), 4.0)
    best, bound = Dual({}), -math.inf
    for _ in range(_MOST_CUTS):
        planes = [each for each in candidates.seen if math.isfinite(each.average_cost)]
        if not (planes and names):
            break
        costs = np.array([each.average_cost for each in planes])
        size = float(np.abs(costs).max()) or 1.0
        means = np.array([[each.means[name] for name in names] for each in planes])
        point, height = highest_minimum(costs / size, means * unit / size, box)
        multipliers = dict(zip(names, (point * unit).tolist(), strict=True))
        if (optimal := candidates.at(multipliers, shape=np.asarray)) is None:
            break
        if (value := optimal.lagrangian(multipliers)) > bound:
            best, bound = Dual(multipliers), value
        at_edge = point > 0.999 * box
        if not at_edge.any() and height * size - bound <= _GAP * size:
            return best._replace(ceiling=height * size)
        box[at_edge] *= 4
    return best


def highest_minimum(constants: Floats, slopes: Floats, box: Floats) -> tuple[Floats, float]:
    """The x from 0 to `box` that maximises min(constants + slopes @ x), and that maximum.

    The simplex method with Bland's rule. Rounding here can make the bound looser, but never untrue.
    """
    planes, size = slopes.shape
    rows = planes + size
    table = np.zeros((rows + 1, size + 1 + rows + 1))
    table[:planes, :size], table[:planes, size], table[:planes, -1] = -slopes, 1, constants - constants.min()
    table[planes:rows, :size], table[planes:rows, -1] = np.eye(size), box
    table[:rows, size + 1 : -1], table[-1, size] = np.eye(rows), -1
    basis = np.arange(size + 1, size + 1 + rows)
    for _ in range(20 * rows):
        gaining = np.flatnonzero((table[-1, :-1] < -1e-11) & (table[:-1, :-1] > 1e-11).any(0))
        if not len(gaining):
            break
        column = table[:, gaining[0]].copy()
        limiting = np.flatnonzero(column[:-1] > 1e-11)
        row = limiting[
            np.lexsort((basis[limiting], np.maximum(table[limiting, -1], 0) / column[limiting]))[0]
        ]
        pivot = table[row] / column[row]
        table -= np.outer(column, pivot)
        table[row], basis[row] = pivot, gaining[0]
    x = np.zeros(size)
    x[basis[basis < size]] = table[:-1, -1][basis < size]
    x = np.clip(x, 0, box)
    return x, float((constants + slopes @ x).min())
