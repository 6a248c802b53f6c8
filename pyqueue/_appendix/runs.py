"""What the compiled and the pure-Python algorithms both hand back."""

from typing import NamedTuple

from .._base.frozen import Floats, Integers


class Improvement(NamedTuple):
    policies: Integers  # a row for the start, then one for each solve
    values: Floats
    iterations: int
    converged: bool


class Approximation(NamedTuple):
    policy: Integers
    value: Floats
    previous: Floats
    sweeps: int
    converged: bool
    first_move: float  # the largest change in the first sweep
