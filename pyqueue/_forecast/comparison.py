"""The pay of given crews, and what Erlang's plan would cost and really deliver."""

import numpy as np

from .._base.errors import InputError
from .._base.frozen import Integers
from .model.demand import Demand
from .model.forecast import Forecast
from .report.facts import Staffing
from .staffing.erlang import erlang_crews
from .staffing.limits import Limits
from .transient import evaluate, unreachable


def paid(forecast: Forecast, servers: Integers) -> tuple[Integers, float]:
    """The fewest people who give these servers in each period, and their pay."""
    scheduled = forecast._supply.people_for(servers)
    if scheduled.max() > np.iinfo(np.int32).max:
        raise InputError(
            f"shrinkage: is {np.max(forecast.shrinkage):.9g}, which would take billions of people"
        )
    return scheduled.astype(np.int32), float(scheduled.sum() * forecast.period * forecast.server_cost)


def erlang_staffing(forecast: Forecast) -> Staffing | None:
    """Erlang's crews, covered by the shifts if the plan's are. None if there are no such crews."""
    demand = Demand.of(forecast)
    if forecast.schedule is not None:  # it is compared with its need instead
        return None
    if not demand.targets.demands or unreachable(demand.targets, float(demand.service_time.min())):
        return None
    servers = erlang_crews(demand, Limits.of(forecast), progress=True).astype(np.int32)
    scheduled, cost = paid(forecast, servers)
    if forecast.shifts and forecast.servers is None:
        from .shifts.search import cover

        if forecast.teams or (covered := cover(forecast, servers)) is None:
            return None
        scheduled, cost = covered
        servers = forecast._supply.serving(scheduled)
    return Staffing(servers, scheduled, cost, evaluate(demand, servers, progress=True))
