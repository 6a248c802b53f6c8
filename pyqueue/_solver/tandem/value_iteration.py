"""Uniformised relative value iteration for a tandem."""

import numpy as np

from ..solution import RELATIVE_TOLERANCE, Settings
from .line import Line
from .residual import Iterate, certify, judge


def iterate_values(line: Line, discount: float, settings: Settings) -> Iterate:
    step = 1 / (discount + 1.01 * line.total_rate)
    action, relative, sweeps = line.idle(), np.zeros(len(line.holding)), 0
    while True:
        found = judge(line, discount, relative, action, True)._replace(iterations=sweeps)
        solution = certify(found, discount)
        size = np.abs(solution.value if discount else found.residual).max()
        tolerance = RELATIVE_TOLERANCE * size if settings.tolerance is None else settings.tolerance
        if solution.error_bound <= tolerance or found.flat:
            return found
        if sweeps == settings.max_iterations:
            return found._replace(failure=f"value iteration reached its cap of {sweeps:,} sweeps")
        residual = found.residual
        for more in reversed(range(min(sweeps // 32 + 1, settings.max_iterations - sweeps))):
            relative += step * (residual - residual[0])
            sweeps += 1
            if more:
                residual = line.residual(discount, relative, action, True)[0]
