"""The figures and the cost of one fixed crew under every admission limit at once.

Under the limit L, arrivals are let in while fewer than L customers are present. Entry L of each array here is
for that limit. All entries together take time linear in the largest limit.
"""

from collections.abc import Mapping

import numpy as np

from ..._base.frozen import Flags, Floats
from ..._models.figures import FIGURES
from ..._models.station import ServerControl
from ..waits.counts import counts

_SLACK = 1e-7  # relative, for the rounding in `figures_by_limit`


def screen_limits(
    model: ServerControl, crew: int, arrival: Floats, demands: Mapping[str, float]
) -> tuple[Flags, int]:
    """Which limits surely miss a demand, and the limit that comes nearest to meeting them all.

    The nearest misses the fewest, then has the best service level, and then lets the most in. A
    target that `figures_by_limit` lacks rules out no limit here; the caller checks each limit that passes.
    """
    figures = figures_by_limit(model, crew, arrival) if demands else {}
    missed = np.zeros(len(arrival), int)
    for name in demands.keys() & figures.keys():
        missed += ~FIGURES[name].meets(demands[name], figures[name], _SLACK)
    level = np.nan_to_num(figures.get("service_level", np.zeros(len(arrival))))
    return missed > 0, int(np.lexsort((-np.arange(len(arrival)), -level, missed))[0])


def figures_by_limit(model: ServerControl, crew: int, arrival: Floats) -> dict[str, Floats]:
    """Each target's figure, for a crew of 1 or more. Those of the limit 0, which serves no one, are NaN.

    Under any limit L, the steady state is proportional to w(x) = prod of arrival(y - 1) / departure(y) over
    y from 1 to x, for x up to L. So each figure is a ratio of running sums, which are kept as logarithms.
    """
    busy, waiting, departure = _occupancy(model, crew, len(arrival))
    with np.errstate(all="ignore"):
        log_weight = np.append(0, np.log(arrival[:-1] / departure[1:]).cumsum())

        def total(values: Floats) -> Floats:
            return np.logaddexp.accumulate(log_weight + np.log(values))

        def let_in(values: Floats) -> Floats:
            return np.append(np.nan, total(values)[:-1])

        offered, in_queue = total(arrival), total(waiting)
        figures = {
            "mean_wait": np.exp(in_queue - np.append(np.nan, offered[:-1])),
            "wait_probability": np.exp(let_in(arrival * (busy == crew)) - offered),
            "abandon_probability": model._abandon_rate * np.exp(in_queue - offered),
            "loss_probability": arrival * np.exp(log_weight - offered),
            "utilisation": np.exp(total(busy) - np.logaddexp.accumulate(log_weight)) / crew,
        }
        if "service_level" in model.targets:
            in_time = _served_in_time(model, crew, len(arrival))
            figures["service_level"] = np.exp(let_in(arrival * in_time) - offered)
    for values in figures.values():
        values[0] = np.nan
    return figures


def costs_by_limit(model: ServerControl, crew: int, arrival: Floats, holding: Floats) -> Floats:
    """The average cost apart from pay or, with discounting, that of an empty start times the discount rate.

    Elimination upwards from the empty state gives that cost as a sum over the states up to L, plus
    flow * D(L + 1), where D(x) = V(x) - V(x - 1). The limit L puts the cost of a loss in place of D(L + 1).
    """
    _, waiting, departure = _occupancy(model, crew, len(arrival))
    rates = holding + model._cost_of_waiting * waiting
    discount, loss_cost = model.discount_rate, model.lost_customer_cost
    total, flow, passed_on = float(rates[0]), float(arrival[0]), 0.0
    surplus, costs = discount + flow, [total + flow * loss_cost]
    for rise, birth, death in zip(
        np.diff(rates).tolist(), arrival[1:].tolist(), departure[1:].tolist(), strict=True
    ):
        pivot = surplus + death
        difference = (rise + passed_on) / pivot
        total += flow * difference
        flow *= birth / pivot
        passed_on, surplus = death * difference, discount + birth * (surplus / pivot)
        costs.append(total + flow * loss_cost)
    return np.array(costs)


def _occupancy(model: ServerControl, crew: int, states: int) -> tuple[Floats, Floats, Floats]:
    """The number in service, the number waiting and the rate of departures, in each state."""
    present = np.arange(float(states))
    busy = np.minimum(present, crew)
    return busy, present - busy, model.service_rate * busy + model._abandon_rate * (present - busy)


def _served_in_time(model: ServerControl, crew: int, states: int) -> Floats:
    """For an arrival who finds each number present, the chance that service starts within the target time.

    With m others waiting, that takes more than m events of `counts`, and not giving up (see waits/fixed.py).
    """
    service, abandon, places = crew * model.service_rate, model._abandon_rate, max(states - crew, 0)
    events = counts(service + abandon, abandon, model.targets["within"], places)
    at_most = np.cumsum(np.bincount(np.arange(events.first, events.end), events.chance, places))[:places]
    stays = service / (service + abandon * np.arange(1, places + 1))
    return np.append(np.ones(states - places), stays * np.maximum(1 - at_most, 0))
