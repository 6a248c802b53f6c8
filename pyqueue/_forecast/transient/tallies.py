"""What is summed for each period while the queue is followed, and the figures that come from those sums."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..._base.errors import SolverError
from ..._base.frozen import Floats
from ..model.demand import Demand
from .figures import OF_ARRIVALS, Figures, missed
from .queue import Rates

# Of a period's arrivals: the shares who are late and who wait, their mean wait, and the error of the shares.
# Of its time: the mean numbers present and busy, and the overtime that begins at its start or at closing.
LATE, WAITS, WAIT, ERROR, PRESENT, BUSY, OVERTIME = range(7)
TALLIES = 7

Correction = tuple[int, int, float]  # the row, the tally, and the amount to add


def no_tallies(demand: Demand) -> Floats:
    """The tallies of a forecast that is always closed, by period, tally and view of the scenarios."""
    return np.zeros((len(demand.arrivals), TALLIES, 4 if demand.forecast_error else 1))


def reached(tallies: Sequence[float], rates: Rates) -> dict[str, float]:
    """The figures that targets may name, for one period with servers, as a search needs them."""
    figures = {"utilisation": tallies[BUSY] / rates.servers}
    if rates.arrival:
        figures["service_level"], figures["wait_probability"] = 1 - tallies[LATE], tallies[WAITS]
        figures["mean_wait"], figures["abandon_probability"] = tallies[WAIT], rates.abandon * tallies[WAIT]
    return figures


def figures_of(demand: Demand, servers: NDArray[np.integer], tallies: Floats) -> Figures:
    """The figures from one view of the tallies."""
    bound = float(tallies[:, ERROR].max())
    shares, arriving = shares_of(demand, servers, tallies), demand.arrivals > 0
    if (np.abs(shares - 0.5) > 0.5 + bound + 1e-12).any():
        raise SolverError(
            "a share lies outside 0 to 1 by more than its error bound; please report this forecast"
        )
    level, waits, gives_up, utilisation = shares.clip(0, 1)
    mean_wait = np.where(arriving, np.maximum(tallies[:, WAIT], 0), math.nan)
    of_arrivals = level, waits, gives_up, mean_wait

    weights = demand.arrivals[arriving] / demand.arrivals.sum()
    overall = {
        name: float(weights @ figure[arriving]) if len(weights) else math.nan
        for name, figure in zip(OF_ARRIVALS, of_arrivals, strict=True)
    }
    overall["mean_in_system"] = float(tallies[:, PRESENT].mean())
    overall["utilisation"] = (
        float(np.nansum(utilisation * servers) / servers.sum()) if servers.any() else math.nan
    )
    met = np.ones(len(servers), bool)
    figures = Figures(*of_arrivals, tallies[:, PRESENT].copy(), utilisation, met, overall, bound)
    for periods in missed(demand.targets, figures).values():
        met &= ~periods
    overall.update(meets_targets=bool(met.all()), overtime=float(tallies[:, OVERTIME].sum()))
    return figures


def shares_of(demand: Demand, servers: NDArray[np.integer], tallies: Floats) -> Floats:
    """Four rows: the service level, the shares who wait and who give up, and the utilisation.

    Each waiting customer gives up at the same rate, so the share who do is that rate times the mean wait.
    """
    shares = np.empty((4, len(servers)))
    shares[0] = 1 - tallies[:, LATE] if "within" in demand.targets else math.nan
    shares[1] = tallies[:, WAITS]
    shares[2] = demand.abandon_rate * tallies[:, WAIT] if demand.abandon_rate else 0
    shares[:3, demand.arrivals == 0] = math.nan
    shares[3] = tallies[:, BUSY] / np.where(servers > 0, servers, math.nan)
    return shares
