"""A plan's CSV that is fed back as `servers` or `schedule`, with one of its two columns of crews edited.

The file has both `servers` and `scheduled`. Where they disagree one was edited, and the figures beside them
still belong to the other. So evaluating both shows which is the edit.
"""

import numpy as np

from .._base.errors import InputError, SolverError, warn
from .._base.frozen import Flags, Floats, Integers
from .model.demand import Demand
from .model.forecast import Forecast
from .transient import evaluate

_SAME = 1e-3  # the relative difference in a figure that another release or a spreadsheet's rounding explains


def as_edited(forecast: Forecast) -> Forecast:
    """The forecast, with the servers that its file's `scheduled` people give if that column is the edit.

    A `schedule` is read by its people, so there an edit of the servers is refused.
    """
    saved, placed = forecast._origin.get("fed_back"), forecast._placed
    column, in_use = ("servers", forecast.servers) if placed is None else ("scheduled", placed.scheduled)
    if saved is None or in_use is None or not np.array_equal(saved[column], in_use):
        return forecast
    servers, people = saved["servers"].astype(np.int32), saved["scheduled"]
    differs = _disagreements(forecast, servers, people)
    if not differs.any():
        return forecast
    from_people = np.where(differs, forecast._supply.serving(people), servers).astype(np.int32)
    by_servers, by_people = (
        _misfit(forecast, crews, saved["mean_in_system"]) for crews in (servers, from_people)
    )
    place = f"{saved['name']} at {forecast._timeline.labels()[differs.argmax()]}"
    if placed is not None:
        if by_people < min(by_servers, _SAME):
            raise InputError(
                f"schedule: servers is edited in {place}; edit scheduled, or give the file as servers"
            )
        return forecast
    if by_servers < min(by_people, _SAME):
        note = f"scheduled is edited in {place}, and servers is not, so the servers follow from it."
        return forecast._with(
            servers=from_people, _origin=forecast._origin | {"notes": (*forecast._reading, note)}
        )
    if by_people >= _SAME:
        warn(
            f"servers: disagrees with the column scheduled in {place}, and is used as it stands; "
            "if scheduled is meant, give the file as schedule"
        )
    return forecast


def _disagreements(forecast: Forecast, servers: Integers, people: Integers) -> Flags:
    """The periods in which the people do not give the servers, unless another shrinkage explains them."""
    supply, staffed = forecast._supply, people > 0
    differs: Flags = (supply.serving(people) != servers) & (supply.people_for(servers) != people)
    if 2 * differs.sum() > staffed.sum() > 0 and not servers[~staffed].any():
        least, below = servers[staffed] / people[staffed], (servers[staffed] + 1) / people[staffed]
        if least.max() < below.min() and least.max() <= forecast.concurrency:
            return np.zeros_like(differs)
    return differs


def _misfit(forecast: Forecast, crews: Integers, saved: Floats | None) -> float:
    """How far the mean numbers present under these crews are from those in the file, at most."""
    if saved is None:
        return np.inf
    try:
        found = evaluate(Demand.of(forecast), crews).mean_in_system
    except SolverError:  # the saved plan could be evaluated, so these are not its crews
        return np.inf
    return float((np.abs(found - saved) / (1 + saved)).max())
