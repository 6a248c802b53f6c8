"""Uniformised relative value iteration for a tandem."""

import numpy as np

from ..._base import progress
from ..solution import RELATIVE_TOLERANCE, Settings
from .line import Line
from .residual import TandemIterate, certify, iterate_at


def iterate_values(line: Line, discount: float, settings: Settings) -> TandemIterate:
    """Add step * (r - r[0]) to the relative values, until the bound meets the tolerance or r is flat."""
    step = 1 / (discount + 1.01 * line.max_total_rate)
    action, relative, sweeps = line.idle_policy(), np.zeros(len(line.holding_cost)), 0
    while True:
        found = iterate_at(line, discount, relative, action, improve=True)._replace(iterations=sweeps)
        solution = certify(found, discount)
        size = np.abs(solution.value if discount else found.residual).max()
        tolerance = RELATIVE_TOLERANCE * size if settings.tolerance is None else settings.tolerance
        if solution.error_bound <= tolerance or found.flat:
            return found
        if sweeps == settings.max_iterations:
            return found._replace(failure=f"value iteration reached its cap of {sweeps:,} sweeps")
        progress.report(f"sweep {sweeps + 1:,}")
        residual = found.residual
        until_check = min(sweeps // 32 + 1, settings.max_iterations - sweeps)
        for more in reversed(range(until_check)):
            relative += step * (residual - residual[0])
            sweeps += 1
            if more:
                residual = line.residual(discount, relative, action, improve=True)[0]
