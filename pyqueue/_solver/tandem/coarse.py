"""A line on a grid half as fine, whose values are a good start for the line itself."""

import numpy as np

from ..._frozen import Floats, Integers
from .line import Line

_FEWEST_STATES = 400
_SHORTEST = 16  # a smaller station is left whole, since its size sets the throughput


def coarsened(line: Line) -> Line | None:
    """It moves two customers at a time, and half as often. None if the line is small already."""
    halved = line.extent > _SHORTEST
    if len(line.holding) <= _FEWEST_STATES or not halved.any():
        return None
    extent = np.where(halved, line.extent // 2 + 1, line.extent)
    kept = [_spaced(n, m).round().astype(int) for n, m in zip(line.extent, extent, strict=True)]
    return line._replace(
        extent=extent,
        arrival=line.arrival / 2,
        rate=line.rate / 2,
        holding=line.holding.reshape(line.extent)[np.ix_(*kept)].ravel(),
        crowd=tuple(((1 + halved) * line.customers_per_step).tolist()),
    )


def interpolated(coarse: Line, values: Floats, line: Line) -> Floats:
    values = values.reshape(coarse.extent)
    for axis in reversed(range(values.ndim)):
        known = values.shape[axis]
        place = _spaced(known, line.extent[axis])
        below = np.minimum(place.astype(int), known - 2)
        share = (place - below).reshape([-1] + [1] * (values.ndim - axis - 1))
        values = values.take(below, axis) + np.diff(values, axis=axis).take(below, axis) * share
    return values.ravel()


def inherited(coarse: Line, action: Integers, line: Line) -> Integers:
    """The action of the nearest coarse state. Only an empty or full station acts as one that is."""
    nearest = []
    for known, states in zip(coarse.extent, line.extent, strict=True):
        place = np.clip(_spaced(known, states).round().astype(int), 1, known - 2)
        place[[0, -1]] = 0, known - 1
        nearest.append(place)
    action = action.reshape(*coarse.extent, -1)[np.ix_(*nearest)]
    for i, steps in enumerate(np.indices(line.extent.tolist(), sparse=True)):
        action[..., i] = np.minimum(action[..., i], steps * line.customers_per_step[i])
    return action.reshape(-1, len(nearest))


def _spaced(states: int, count: int) -> Floats:
    """Evenly spaced places from the first state to the last."""
    return np.arange(count, dtype=np.float64) * (states - 1) / (count - 1)
