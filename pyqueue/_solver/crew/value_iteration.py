"""Value iteration on a finite station."""

import numpy as np

from ..._base import progress
from ..._base.backend import core
from ..solution import RELATIVE_TOLERANCE, Settings, Solution, overflow
from .certificate import Claim, certify
from .iteration import CrewIterate
from .station import STATES_PER_CALL, CrewStation, Rule


def iterate_values(station: CrewStation, discount: float, settings: Settings, last: int) -> Solution:
    """The solution once its error bound is within the tolerance.

    The default tolerance is a share of the costs in rows 0 to `last`.
    """
    hold, calling, value = station.table(), station.table(), station.table()
    total, most = 0, settings.max_iterations
    while True:
        sweeps = min(total // 8 + 1, STATES_PER_CALL // value.size + 1, most - total)
        progress.report(f"sweep {total + 1:,}")
        before = hold.copy(), calling.copy()
        gain, *rule = core.crew.value_iteration(*station.packed, discount, sweeps, hold, calling, value)
        total += sweeps
        if not np.isfinite(value).all():
            raise overflow()
        found = CrewIterate(Rule._make(rule), gain, value, total)
        solution = certify(station, discount, found, Claim(optimal=True, corrects=False))
        size = float(np.abs(solution.value[: last + 1]).max()) if discount else station.cost_scale(last)
        tolerance = RELATIVE_TOLERANCE * size if settings.tolerance is None else settings.tolerance
        if solution.error_bound <= tolerance:
            return solution
        if total == most:
            return solution._replace(failure=f"value iteration reached its cap of {most:,} sweeps")
        if np.array_equal(hold, before[0]) and np.array_equal(calling, before[1]):
            return solution._replace(failure=f"rounding does not allow the tolerance of {tolerance:g}")
