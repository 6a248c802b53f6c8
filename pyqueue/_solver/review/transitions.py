"""The transition matrix exp(Q t) of each layer over each phase, as dense blocks of a few rows each.

A row's probabilities are negligible outside one stretch of columns, and a block holds only the columns that
its rows cover. Uniformisation gives the blocks of a short time, and repeated squaring those of a long one.

A block depends only on the rates in the states that its rows can reach, so many blocks are the same up to a
shift. Layers share those in which no one waits, and with steady rates a long queue repeats one block.
"""

from collections import ChainMap
from collections.abc import Iterator, MutableMapping
from typing import NamedTuple

import numpy as np

from ..._base import progress
from ..._base.backend import core
from ..._base.frozen import Flags, Floats, Integers
from . import limits

HEIGHT = 32  # the rows of a block
_MOST_EVENTS = 40  # the mean number of events up to which uniformisation is quicker than squaring
_OUT_OF_REACH = 1e-21  # a chance below that at which the kernel drops an entry
_EXPONENTS = np.geomspace(1e-3, 30, 48)  # those tried in Chernoff's bound


class Neighbourhood(NamedTuple):
    """All that a block depends on."""

    time: float
    birth: bytes  # the rates in the states that its rows can reach
    death: bytes
    top: int  # the place of its first row among those states
    height: int


class Block(NamedTuple):
    """Consecutive rows of a transition matrix. Columns are counted from the first row."""

    first: int  # the column at which `matrix` begins
    matrix: Floats
    covered: Integers  # the first and the last column in which each row is not 0


class Exponential:
    """The blocks of exp(Q t) for one process. `made` keeps them, and may be shared with other processes."""

    def __init__(self, birth: Floats, death: Floats, made: MutableMapping[Neighbourhood, Block]) -> None:
        self._birth, self._death, self._made = birth, death, made
        self._fastest = float((birth + death).max())
        self._tops = np.arange(0, len(birth), HEIGHT)
        self._bottoms = np.minimum(self._tops + HEIGHT, len(birth)) - 1
        # For each block, the highest rate outwards and the lowest rate back: first below it, then above it.
        below = np.maximum.accumulate(death)[self._tops], np.minimum.accumulate(birth)[self._tops]
        above = np.maximum.accumulate(birth[::-1])[::-1], np.minimum.accumulate(death[::-1])[::-1]
        self._outwards, self._back = np.stack([below, np.array(above)[:, self._bottoms]], 1)
        self._entries = 0
        self._reach: dict[float, list[list[int]]] = {}
        self._found: dict[tuple[int, float], Block] = {}

    def neighbourhood(self, index: int, time: float) -> Neighbourhood:
        """What the block with this index depends on."""
        if time not in self._reach:
            self._reach[time] = _farthest(self._outwards, self._back, time).T.tolist()
        (fall, rise), top = self._reach[time][index], index * HEIGHT
        near = slice(max(top - fall, 0), top + HEIGHT + rise)
        birth, death = self._birth[near].tobytes(), self._death[near].tobytes()
        return Neighbourhood(time, birth, death, top - near.start, min(HEIGHT, len(self._birth) - top))

    def block(self, index: int, time: float) -> Block:
        """The rows of exp(Q time) from `index` times HEIGHT on."""
        if (index, time) not in self._found:
            near = self.neighbourhood(index, time)
            self._found[index, time] = self._made[near] = self._made.get(near) or self._new(index, near)
        return self._found[index, time]

    def _new(self, index: int, near: Neighbourhood) -> Block:
        if self._fastest * near.time > _MOST_EVENTS:
            first, matrix = self._squared(index, near.time / 2)
        else:
            rates = np.frombuffer(near.birth), np.frombuffer(near.death)
            first, matrix = -near.top, core.review.transitions(*rates, near.time, near.top, near.height).T
        self._entries += matrix.size
        limits.check_entries(self._entries)
        covered, low, high = core.review.trim_rows(matrix.T)
        return Block(first + low, matrix[:, low : high + 1], covered + first)

    def _squared(self, index: int, half: float) -> tuple[int, Floats]:
        """The first column and the entries of a block of half the time, times the blocks that it leads to."""
        start, left, _ = self.block(index, half)
        tops = range(start - start % HEIGHT, start + left.shape[1], HEIGHT)
        rights = [(top, self.block(index + top // HEIGHT, half)) for top in tops]
        first = min(top + right.first for top, right in rights)
        end = max(top + right.first + right.matrix.shape[1] for top, right in rights)
        product = np.zeros((len(left), end - first))
        for top, right in rights:
            columns = left[:, max(top - start, 0) : top - start + HEIGHT]
            rows, at = right.matrix[max(start - top, 0) :][: columns.shape[1]], top + right.first - first
            product[:, at : at + rows.shape[1]] += columns @ rows
        return first, product


def _farthest(outwards: Floats, back: Floats, time: float) -> Integers:
    """How far past a level a process can get in this time, given the extremes of its rates beyond it.

    On average it steps past the level at most `outwards` * `time` times. By Chernoff's bound for the maximum
    of a random walk, each such step leads a further d with a chance of at most exp(time max(g, 0) - u d), for
    any u > 0, where g = outwards (exp(u) - 1) + back (exp(-u) - 1).
    """
    growth = outwards[..., None] * np.expm1(_EXPONENTS) + back[..., None] * np.expm1(-_EXPONENTS)
    rarity = np.log(np.maximum(outwards[..., None] * time, 1) / _OUT_OF_REACH)
    distance: Floats = ((rarity + time * np.maximum(growth, 0)) / _EXPONENTS).min(-1)
    return (distance + 2).astype(np.int32)


class Stored(NamedTuple):
    """A `Block` whose matrix lies in the store, row by row."""

    first: int
    offset: int
    shape: tuple[int, int]
    covered: Integers


class Store:
    """The entries of the blocks in use, each once, in one flat array. A queue's truncations can share one."""

    def __init__(self) -> None:
        self.entries, self._used = np.empty(2**16), 0
        self._stored: dict[Neighbourhood, Stored] = {}
        self._latest: dict[Neighbourhood, Block] = {}  # all that the last layer used, also of shorter times

    def blocks(self, birth: Floats, death: Floats, time: float, indices: list[int]) -> Iterator[Stored]:
        """The blocks of one layer's transition matrix that have these indices."""
        older, self._latest = self._latest, {}
        exponential = Exponential(birth, death, ChainMap(self._latest, older))
        for index in indices:
            near = exponential.neighbourhood(index, time)
            if near not in self._stored:
                self._stored[near] = self._added(exponential.block(index, time))
            yield self._stored[near]

    def matrix(self, block: Stored) -> Floats:
        """A view of the block's entries."""
        height, width = block.shape
        return self.entries[block.offset : block.offset + height * width].reshape(block.shape)

    def _added(self, block: Block) -> Stored:
        start, end = self._used, self._used + block.matrix.size
        if end > len(self.entries):
            limits.check_entries(end)
            larger = np.empty(min(4 * end, limits.MOST_ENTRIES))
            larger[:start] = self.entries[:start]
            self.entries = larger
        stored, self._used = Stored(block.first, start, block.matrix.shape, block.covered), end
        self.matrix(stored)[:] = block.matrix
        return stored


class Transitions:
    """`span[:, x, s, phase]` finds a row in the store, as in fortran/solver/review/ragged.f90."""

    def __init__(self, birth: Floats, death: Floats, lengths: tuple[float, ...], store: Store) -> None:
        self._birth, self._death, self._lengths, self.store = birth, death, lengths, store
        self.span = np.zeros((3, *death.shape, len(lengths)), np.int32, order="F")
        self.span[1] = -1  # so that a row is empty until it is made
        self._tops = np.arange(0, len(birth), HEIGHT)
        self._blocks: dict[tuple[int, int, int], Stored] = {}

    def require(self, phase: int, needed: Flags) -> None:
        """Make the rows of these states (x, s)."""
        missing = np.logical_or.reduceat(needed, self._tops) & (self.span[1, ::HEIGHT, :, phase] < 0)
        for s in np.flatnonzero(missing.any(0)).tolist():
            progress.report(f"the queue's moves with a crew of {s:,}")
            indices = np.flatnonzero(missing[:, s]).tolist()
            blocks = self.store.blocks(self._birth, self._death[:, s], self._lengths[phase], indices)
            for index, block in zip(indices, blocks, strict=True):
                top, (height, width) = index * HEIGHT, block.shape
                span = self.span[:, top : top + height, s, phase]
                span[:2] = top + block.covered
                span[2] = np.arange(height) * width + (block.offset - top - block.first)
                self._blocks[phase, s, top] = block

    def blocks(self, phase: int, s: int) -> Iterator[tuple[slice, slice, Floats]]:
        """The rows, the columns and the entries of each block of a matrix that has been made in full."""
        for top in self._tops.tolist():
            block = self._blocks[phase, s, top]
            first = top + block.first
            yield slice(top, top + HEIGHT), slice(first, first + block.shape[1]), self.store.matrix(block)
