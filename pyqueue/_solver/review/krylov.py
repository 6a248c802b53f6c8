"""Solves the equations of a chain that soon forgets its start, from a few products with its matrix.

The method is GMRES: the solution is the combination of the directions so far that leaves the least residual,
and that residual gives the next direction. The matrix I - P is nearly singular along the constant vector, so
that is the first direction. Its image, the chance of being killed, is given, since a product would lose it.

Every residual is brought below one tolerance. That serves only if all the equations are of a like size.
"""

from collections.abc import Callable

import numpy as np

from ..._base.frozen import Floats
from ..solution import EPS

_TOLERANCE = 2e-13  # of every residual, as a share of a typical entry of the right-hand side
_SPREAD = _TOLERANCE / EPS  # the ratio up to which two numbers are of a like size
_GRACE = 8  # the products after which each further one must halve the residual, on average


class KrylovSolver:
    """Solves (I - P) v = c, given `killed` = (I - P) 1. Later right-hand sides reuse the directions."""

    def __init__(self, killed: Floats) -> None:
        self._killed = killed
        self._directions = np.full((len(killed), 1), len(killed) ** -0.5)  # orthonormal
        self._images = killed[:, None] / (killed.max() or 1)

    def solved(self, vector: Floats, product: Callable[[Floats], Floats]) -> Floats | None:
        """The solution, or None if the residual does not soon fall to rounding. `product` is v -> P v."""
        typical, most_killed = float(np.median(np.abs(vector))), float(self._killed.max())
        if not (np.abs(vector).max() / _SPREAD < typical and most_killed / _SPREAD < self._killed.min()):
            return None
        target = vector / typical
        allowed = float(np.abs(target).max()) * 2**_GRACE
        while True:
            basis, triangle = np.linalg.qr(self._images)
            if np.abs(triangle.diagonal()).min() < 1 / _SPREAD:  # a second direction is nearly singular
                return None
            weights = np.linalg.solve(triangle, basis.T @ target)
            varying: Floats = self._directions[:, 1:] @ weights[1:]
            residual = target - self._images @ weights
            error = np.abs(residual).max() + EPS * np.abs(varying).max()
            if error <= _TOLERANCE:
                with np.errstate(over="ignore"):  # the caller reports values that overflow
                    return typical * (varying + float(weights[0] / most_killed))
            allowed /= 2
            if error > allowed or len(weights) == len(vector):
                return None
            direction = np.linalg.qr(np.column_stack([self._directions, residual]))[0][:, -1].copy()
            self._directions = np.column_stack([self._directions, direction])
            self._images = np.column_stack([self._images, direction - product(direction)])
