"""Value iteration on a finite station."""

import numpy as np

from ..._backend import core
from ..solution import RELATIVE_TOLERANCE, Settings, Solution, overflow
from .certificate import Claim, certify
from .iteration import Iterate
from .station import Rule, Station

_STATES_PER_CALL = 10_000_000  # so that Ctrl-C is seen


def iterate_values(station: Station, discount: float, settings: Settings, last: int) -> Solution:
    """Sweep until the bound meets the tolerance, by default a share of the costs in rows 0 to `last`."""
    hold, calling, value = station.table(), station.table(), station.table()
    total, most = 0, settings.max_iterations
    while True:
        sweeps = min(total // 8 + 1, _STATES_PER_CALL // value.size + 1, most - total)
        before = hold.copy(), calling.copy()
        gain, *rule = core.crew.value_iteration(*station.packed, discount, sweeps, hold, calling, value)
        total += sweeps
        if not np.isfinite(value).all():
            raise overflow()
        found = Iterate(Rule._make(rule), gain, value, total)
        solution = certify(station, discount, found, Claim(optimal=True, corrects=False))
        size = float(np.abs(solution.value[: last + 1]).max()) if discount else station.cost_scale(last)
        tolerance = RELATIVE_TOLERANCE * size if settings.tolerance is None else settings.tolerance
        if solution.error_bound <= tolerance:
            return solution
        if total == most:
            return solution._replace(failure=f"value iteration reached its cap of {most:,} sweeps")
        if np.array_equal(hold, before[0]) and np.array_equal(calling, before[1]):
            return solution._replace(failure=f"rounding does not allow the tolerance of {tolerance:g}")
