"""Splits a long-run cost by cause. Each part is worked out on its own, and none is a remainder."""

import numpy as np

from .._base.frozen import Floats
from .._models import Model
from .._models.station import RateControl, ServerControl
from .._models.tandem import NoWaitingTandem, Tandem
from .._solver.solution import LongRun


def cost_parts(model: Model, long_run: LongRun) -> dict[str, float]:
    """The cost rates of wages, of changes of crew, of those present, and of those lost or giving up."""
    steady, changes, holding = long_run.steady_state, 0.0, 0.0
    p = steady.probabilities
    if isinstance(model, ServerControl | RateControl):
        rates, costs = model._by_state(len(p) - 1)
        arrivals, holding = _mean(p, rates, 0), _mean(p, costs, 0)
    else:
        arrivals = model.arrival_rate
    if isinstance(model, Tandem):
        holding = 0.0 if model.holding_cost is None else float((p * model.holding_cost).sum())
        own = [station.holding_cost for station in model.stations]
        holding += sum(_mean(p, costs, i) for i, costs in enumerate(own) if costs is not None)
    # As in the thesis, a tandem without waiting pays for a loss only while both stations are occupied.
    charged = float(p[1, 1]) if isinstance(model, NoWaitingTandem) else steady.loss_probability
    lost = _charge(model.lost_customer_cost, arrivals * charged)
    if isinstance(model, ServerControl):
        changes = _charge(
            (model.start_cost or 0) + (model.stop_cost or 0), steady.starts
        )  # all who start stop
        holding += _charge(model.waiting_cost, steady.mean_in_queue)
        lost += _charge(model.abandonment_cost, model._abandon_rate * steady.mean_in_queue)
    return {"wages": long_run.wages, "changes": changes, "holding": holding, "lost": lost}


def _mean(probabilities: Floats, values: Floats, axis: int) -> float:
    """The mean of values that depend on one axis of the state."""
    others = tuple(other for other in range(probabilities.ndim) if other != axis)
    return float(np.dot(probabilities.sum(others), values))


def _charge(price: float, rate: float) -> float:
    """Nothing is charged without a price, even if the rate is not certified."""
    return price * rate if price else 0.0
