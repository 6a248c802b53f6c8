"""Erlang's plan: for each period alone, the smallest crew that meets the targets in the steady state."""

from functools import partial

import numpy as np

from ..._base.progress import report
from ..._solver.sizing import gallop
from ..._solver.sizing.erlang import delay_figures
from ..._tables.timeline import Counts
from ..model.demand import Demand
from ..transient import meets, steady_figures
from .limits import Limits


def erlang_crews(demand: Demand, limits: Limits, progress: bool = False) -> Counts:
    """The crews from Erlang C or, with patience, Erlang A. The forecast is taken to have no error."""
    most = int(limits.most.max())
    known: dict[tuple[float, float], int] = {}
    crews, spare = np.zeros(len(demand.arrivals), np.int32), 1.0
    for row in np.flatnonzero(demand.arrivals):
        rates = float(demand.arrivals[row] / demand.period), float(1 / demand.service_time[row])
        if rates not in known:
            if progress:
                report(f"Erlang's crew for period {row + 1:,} of {len(crews):,}")
            load = rates[0] / rates[1]
            known[rates] = gallop.first(partial(_suffices, demand, *rates), 1, most, round(load + spare))
            spare = known[rates] - load
        crews[row] = known[rates]
    return limits.rounded_up(np.maximum(crews, limits.least))


def _suffices(demand: Demand, arrival: float, service: float, servers: int) -> bool:
    if demand.abandon_rate:
        figures = steady_figures(demand, arrival, service, servers)
    else:
        figures = delay_figures(arrival, service, servers, demand.targets.get("within", 0.0))
    return bool(figures) and all(
        meets(name, limit, figures[name]) for name, limit in demand.targets.demands.items()
    )
