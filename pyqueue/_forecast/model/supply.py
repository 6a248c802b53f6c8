"""Converts between the people who are paid and the servers that they give."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._base.frozen import Floats, Integers
from ..._tables.timeline import Counts

_FINEST = 10**9


class Supply(NamedTuple):
    """The servers for each person, (1 - shrinkage) concurrency, as a fraction in each period.

    It is the fraction that was meant, so that 10 people at 30% give 7 servers and not 6. The methods take
    an array whose last axis runs over the periods, or one number for all.
    """

    numerator: Counts
    denominator: Counts

    @classmethod
    def of(cls, shrinkage: Floats, concurrency: float) -> "Supply":
        """From the shrinkage in each period."""
        shares, places = np.unique(shrinkage, return_inverse=True)
        exact = [Fraction((1 - share) * concurrency).limit_denominator(_FINEST) for share in shares.tolist()]
        ratios = np.array([max(each, Fraction(1, _FINEST)).as_integer_ratio() for each in exact], np.int64)
        return cls(ratios[places, 0], ratios[places, 1])

    def part(self, rows: slice | NDArray[np.integer]) -> "Supply":
        """These periods alone."""
        return Supply(self.numerator[rows], self.denominator[rows])

    def serving(self, people: ArrayLike) -> Integers:
        """The servers that these people give, rounded down."""
        return (np.asarray(people, np.int64) * self.numerator // self.denominator).astype(np.int32)

    def people_for(self, servers: ArrayLike) -> Counts:
        """The fewest people who give at least these servers."""
        return -(-np.asarray(servers, np.int64) * self.denominator // self.numerator)
