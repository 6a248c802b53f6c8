"""A graded grid of places in the queue, on which a backlog of a million takes some hundreds of cells.

With s servers, cell i stands for i customers up to s, and for s + places[i - s] from there on. Far from the
head of the queue every distribution is smooth, so that places there can lie far apart. An array holds a
distribution, or a function of the place, in each row; cells beyond its end have probability 0.
"""

import math
from functools import lru_cache

import numpy as np

from ..._base.frozen import Floats, Integers
from . import kernels
from .queue import QueueDistribution

_LAST_PLACE = 1e14  # beyond any backlog that a forecast can make


class Grid:
    """At place `head` + x the cells are `coarseness` times max(sqrt(x), x / 12) apart, and at least 1."""

    def __init__(self, coarseness: float, head: int) -> None:
        self._shape = coarseness, head
        self.places, self._dense = _places(coarseness, head)

    def cells(self, place: float) -> int:
        """The number of places on the grid that it takes to reach this one."""
        return int(self.places.searchsorted(place)) + 1

    def numbers(self, servers: int, cells: int) -> Floats:
        """The number of customers for which each cell stands."""
        numbers = np.arange(float(cells))
        numbers[servers:] = servers + self.places[: max(cells - servers, 0)]
        return numbers

    def recrewed(self, queues: Floats, before: int, after: int, hand_over: bool) -> Floats:
        """The queues just after a change of crew, on the new crew's cells."""
        if after < before and not hand_over:
            kept = max(queues.shape[1] - (before - after), min(queues.shape[1], after + 1))
            return kernels.active.release_all(queues.T, before, before - after).T[:, :kept]
        fewer = min(before, after)
        count = queues.shape[1] - fewer
        if before == after or count <= self._dense:
            return queues
        targets, shares = _stencil(self._shape, after - before, _rounded_up(count))
        targets, shares = targets[:count] + after, shares[:count]
        moved = kernels.active.scatter(queues[:, fewer:].T, targets, shares.T, int(targets[-1]) + 4).T
        moved[:, :fewer] = queues[:, :fewer]
        return moved

    def shifted(self, values: Floats, places: int, in_service: float) -> Floats:
        """The values at each place less `places`. Below place 0 they are `in_service`."""
        if not places:
            return values
        size, put_back = values.shape[1], max(-places, 0)
        padded = np.empty((len(values), size + 1))
        padded[:, :-1], padded[:, -1] = values, in_service
        if size + put_back <= self._dense:
            return padded[:, np.minimum(np.maximum(np.arange(-places, size - places), -1), size - 1)]
        targets, shares = _stencil(self._shape, places, _rounded_up(size + put_back))
        rows = slice(put_back, put_back + size)
        cells = np.minimum(np.maximum(targets[rows, None] + np.arange(4), -1), size - 1)
        return np.asarray(np.einsum("kij,ij->ki", padded[:, cells], shares[rows]))

    def distribution(self, queue: Floats, servers: int) -> QueueDistribution:
        """One queue on the whole numbers, with each cell's probability spread evenly around it."""
        edges = self._edges(servers, len(queue))
        below = np.interp(np.arange(-0.5, edges[-1] + 1), edges, np.append(0, queue.cumsum()))
        return QueueDistribution(0, np.diff(np.maximum.accumulate(below))).trimmed(1e-12)

    def taken_from(self, other: "Grid", queue: Floats, servers: int) -> Floats:
        """One queue of another grid on this one, spread in the same way."""
        edges = other._edges(servers, len(queue))
        own = self._edges(servers, min(len(queue), servers) + self.cells(edges[-1] - servers))
        return np.asarray(np.diff(np.interp(own, edges, np.append(0, queue.cumsum()))))

    def _edges(self, servers: int, cells: int) -> Floats:
        numbers = self.numbers(servers, cells + 1)
        return np.append(-0.5, (numbers[:-1] + numbers[1:]) / 2)


def side_by_side(*arrays: Floats) -> list[Floats]:
    """The arrays, with cells of probability 0 added to make them equally long."""
    cells = max(array.shape[-1] for array in arrays)
    longer = [np.zeros((*array.shape[:-1], cells)) for array in arrays]
    for new, array in zip(longer, arrays, strict=True):
        new[..., : array.shape[-1]] = array
    return longer


def means(queues: Floats, values: Floats) -> Floats:
    """The mean of each row of values, or of the only one, under each queue, over the cells that both have."""
    cells = min(queues.shape[-1], values.shape[-1])
    return queues[..., :cells] @ values[..., :cells].T


@lru_cache(maxsize=32)
def _places(coarseness: float, head: int) -> tuple[Floats, int]:
    """The places, and how many of the first are consecutive."""
    places = [0]
    while (last := places[-1]) < _LAST_PLACE:
        places.append(last + max(int(coarseness * max(math.sqrt(last), last / 12)), 1))
    return np.append(np.arange(head), np.add(places, float(head))), head + int(
        np.argmax(np.diff(places) > 1)
    ) + 1


@lru_cache(maxsize=256)
def _stencil(shape: tuple[float, int], rise: int, count: int) -> tuple[Integers, Floats]:
    """Cubic interpolation for a change of crew: each cell's first of four new places, and their shares.

    The cells are counted from the smaller crew. A negative place is in service.
    """
    places, dense = _places(*shape)
    wanted = np.append(np.arange(min(rise, 0), 0), places[:count])[:count].astype(np.float64) - rise
    is_exact = wanted < dense
    first = np.maximum(places.searchsorted(wanted, "right") - 2, 0)
    nodes, shares = places[first[:, None] + np.arange(4)], np.ones((len(wanted), 4))
    for i in range(4):
        for j in {0, 1, 2, 3} - {i}:
            shares[:, i] *= (wanted - nodes[:, j]) / (nodes[:, i] - nodes[:, j])
    shares[is_exact] = 1, 0, 0, 0
    return np.where(is_exact, wanted, first).astype(np.int32), shares


def _rounded_up(count: int) -> int:
    return count + -count % 128
