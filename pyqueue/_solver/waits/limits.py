"""What the ways of following a tagged customer share: when they stop, and how much they may do.

The unit of work is one state in one compiled step of uniformisation, a few nanoseconds.
"""

from .estimate import ROUNDOFF, SUM_ROUNDOFF

FINISHED = 1e-15  # a chain has ended when no greater share still waits
MOST_WORK = 5e9
WORK_PER_CALL = 3e7  # so that Ctrl-C is seen

_BLOCK = 512  # as in fortran/solver/waits/sums.f90


def sum_roundoff(terms: int) -> float:
    """The relative error of a kernel's sum, which adds its terms in blocks."""
    return (min(terms, _BLOCK) + terms // _BLOCK) * ROUNDOFF + SUM_ROUNDOFF
