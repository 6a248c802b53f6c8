"""Sets of time intervals, with the operations of sets."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._base.frozen import Flags, Floats


@dataclass(frozen=True, eq=False)
class Spans:
    """Intervals that include their starts and not their ends. They are in order, and do not touch."""

    starts: Floats
    ends: Floats

    @classmethod
    def of(cls, starts: ArrayLike = (), ends: ArrayLike = ()) -> "Spans":
        """The union of any intervals. One that does not end after its start is empty."""
        first, last = np.ravel(starts).astype(float), np.ravel(ends).astype(float)
        order = np.flatnonzero(first < last)
        order = order[np.argsort(first[order], kind="stable")]
        first, reach = first[order], np.maximum.accumulate(last[order])
        is_new = first > np.append(-np.inf, reach[:-1])
        is_new[:1] = True
        return cls(first[is_new], reach[np.roll(is_new, -1)])

    def __len__(self) -> int:
        return len(self.starts)

    def __invert__(self) -> "Spans":
        return Spans.of(np.append(-np.inf, self.ends), np.append(self.starts, np.inf))

    def __or__(self, other: "Spans") -> "Spans":
        return Spans.of(np.append(self.starts, other.starts), np.append(self.ends, other.ends))

    def __sub__(self, other: "Spans") -> "Spans":
        return ~(~self | other)

    def __and__(self, other: "Spans") -> "Spans":
        return self - ~other

    @property
    def hull(self) -> "Spans":
        """The one interval from the first start to the last end."""
        return Spans(self.starts[:1], self.ends[-1:])

    def meets(self, starts: Floats, length: float = 0) -> Flags:
        """Whether each stretch of this length has a part in an interval. A length of 0 is an instant."""
        begun = self.starts.searchsorted(starts + length, "left" if length else "right")
        return np.asarray(begun > self.ends.searchsorted(starts, "right"))

    def within(self, starts: ArrayLike, ends: ArrayLike) -> Floats:
        """The length of these finite intervals that lies between each start and its end."""
        if not len(self):
            return np.zeros(np.broadcast(starts, ends).shape)
        edges = np.column_stack([self.starts, self.ends]).ravel()
        so_far = np.repeat(np.append(0, np.cumsum(self.ends - self.starts)), 2)[1:-1]
        before, until = (np.interp(np.asarray(times, float), edges, so_far) for times in (starts, ends))
        return np.asarray(until - before)

    def repeated(self, cycle: float, first: float, last: float) -> "Spans":
        """These intervals of one cycle or two, repeated in every cycle, from `first` until `last`."""
        shifts = cycle * np.arange(first // cycle - 2, last // cycle + 2)[:, None]
        return Spans.of(np.maximum(self.starts + shifts, first), np.minimum(self.ends + shifts, last))

    def folded(self, cycle: float) -> "Spans":
        """The times of one cycle that these finite intervals hold in any cycle."""
        shifts = self.starts // cycle * cycle
        return Spans.of(self.starts - shifts, self.ends - shifts).repeated(cycle, 0, cycle)

    def visits(self, times: Floats, cycle: float) -> Floats:
        """The number of cycles in which these finite intervals hold each time of the cycle."""
        begun, ended = (
            np.sort(x % cycle).searchsorted(times % cycle, "right") for x in (self.starts, self.ends)
        )
        return np.asarray((self.ends // cycle - self.starts // cycle).sum() + begun - ended)
