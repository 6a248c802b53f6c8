"""A line on a grid half as fine. It is quick to solve, and its values are a good start for the original."""

import numpy as np

from ..._base.frozen import Floats
from .line import Line

_FEWEST_STATES = 400  # a line with no more is not coarsened
_SHORTEST = 16  # a station with no more states is not halved, since its exact size sets the throughput


def coarsened(line: Line) -> Line | None:
    """The line in which each move carries two customers and happens half as often; None if `line` is small.

    Its states lie evenly over the original grid, from empty to full, and take the nearest holding cost.
    """
    halved = line.extent > _SHORTEST
    if len(line.holding_cost) <= _FEWEST_STATES or not halved.any():
        return None
    extent = np.where(halved, line.extent // 2 + 1, line.extent)
    kept = [_spaced(n, m).round().astype(int) for n, m in zip(line.extent, extent, strict=True)]
    return line._replace(
        extent=extent,
        arrival_rate=line.arrival_rate / 2,
        rate=line.rate / 2,
        holding_cost=line.holding_cost.reshape(line.extent)[np.ix_(*kept)].ravel(),
        coarse_step=tuple(((1 + halved) * line.customers_per_step).tolist()),
    )


def interpolated(coarse: Line, values: Floats, line: Line) -> Floats:
    """Values on the coarse grid, carried to that of `line` by linear interpolation along each axis."""
    values = values.reshape(coarse.extent)
    for axis in reversed(range(values.ndim)):
        known = values.shape[axis]
        position = _spaced(known, line.extent[axis])  # of each fine state, among the coarse ones
        below = np.minimum(position.astype(int), known - 2)
        fraction = (position - below).reshape([-1] + [1] * (values.ndim - axis - 1))
        values = values.take(below, axis) + np.diff(values, axis=axis).take(below, axis) * fraction
    return values.ravel()


def _spaced(states: int, count: int) -> Floats:
    """`count` evenly spaced positions, from 0 to `states` - 1."""
    return np.arange(count, dtype=np.float64) * (states - 1) / (count - 1)
