"""What a forecast with priority classes would need, and deliver, if it were served in order of arrival."""

import warnings

import numpy as np

from .._base.errors import QueueWarning
from .._base.frozen import Integers
from .._models.figures import FIGURES
from .comparison import paid
from .model.demand import Demand
from .model.forecast import Forecast
from .model.targets import ForecastTargets
from .report.facts import Staffing, Unranked
from .staffing import crews as staffing
from .staffing.limits import Limits
from .transient import evaluate


def without_priorities(forecast: Forecast, servers: Integers) -> Unranked | None:
    """The comparison for the class whose targets these crews would miss most. None if no class has any.

    Without priorities everyone waits alike, so all must be served as well as that class. If the crews were
    chosen, they are chosen again for that.
    """
    candidates = []
    for each in forecast._classes:
        if each.targets.floor:
            alike = forecast._with(classes=(), targets=_for_all(forecast.targets, each.targets))
            candidates.append(Unranked(each.name, alike, evaluate(Demand.of(alike), servers, progress=True)))
    if not candidates:
        return None
    strictest = max(candidates, key=_greatest_miss)
    is_given = forecast.servers is not None or forecast.schedule is not None
    return strictest if is_given else _planned(strictest)


def _for_all(overall: ForecastTargets, own: ForecastTargets) -> ForecastTargets:
    """A class's targets, and those of the forecast that they leave open. A plan has only one `within`."""
    replaced = ("service_level", "floor") if "within" in own else ()
    return ForecastTargets(
        {key: item for key, item in overall.plain().items() if key not in replaced} | own.plain()
    )


def _greatest_miss(unranked: Unranked) -> float:
    """The greatest shortfall of service over the whole forecast, as a multiple of what its target allows."""
    targets = unranked.forecast.targets
    return max(
        float(np.nan_to_num(FIGURES[name].shortfall(unranked.same_crews.overall[name])))
        / max(FIGURES[name].shortfall(limit), 1e-300)
        for name, limit in (targets.floor | targets.demands).items()
        if FIGURES[name].of_arrivals
    )


def _planned(unranked: Unranked) -> Unranked:
    forecast = unranked.forecast
    demand = Demand.of(forecast)
    if not forecast.shifts:
        servers, found = staffing.planned(demand, Limits.of(forecast))
        return unranked._replace(plan=Staffing(servers, *paid(forecast, servers), found.all_days))
    from .shifts.search import schedule

    # A warning would seem to be of the user's own plan. The notes say the same in the comparison's section.
    with warnings.catch_warnings(action="ignore", category=QueueWarning):
        chosen = schedule(forecast)
    figures = evaluate(demand, chosen.servers, progress=True)
    plan = Staffing(chosen.servers, chosen.scheduled, chosen.cost, figures)
    return unranked._replace(plan=plan, notes=() if figures.overall["meets_targets"] else chosen.notes)
