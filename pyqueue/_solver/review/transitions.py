"""The transition matrices of each layer over each phase, in the rows that have been asked for."""

from collections import ChainMap
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._base import progress
from ..._base.frozen import Flags, Floats, Integers
from . import limits
from .exponential import HEIGHT, Block, Exponential, Neighbourhood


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
