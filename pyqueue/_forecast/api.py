"""`plan`: from a forecast to its crews and their figures."""

import math
from contextlib import suppress

import numpy as np

from .._base import checks
from .._base.backend import use_fortran
from .._base.errors import InputError, warn
from .._base.frozen import Flags
from .comparison import paid
from .fed_back import as_edited
from .model.demand import Demand, for_need
from .model.forecast import Forecast
from .model.goals import goals
from .model.placing import Placed
from .report.facts import PlanFacts, Staffing
from .result import Plan
from .staffing import crews as staffing
from .staffing.limits import Limits
from .transient import Figures, evaluate_days, unreachable


def plan(forecast: Forecast) -> Plan:
    """Choose a crew for each period of a forecast, or evaluate the crews that it gives.

    The periods are taken in order. Each gets the smallest crew with which it and all
    before it would meet the targets if that crew stayed on. With ``shifts``,
    ``classes`` or targets over a longer span, a search chooses all the crews together.
    Either way, the figures are those of the queue as it passes from period to period,
    not of a steady state in each.

    Parameters
    ----------
    forecast : Forecast
        The demand, with either ``targets`` to meet, or ``servers`` or a ``schedule`` to evaluate.

    Returns
    -------
    Plan
        The crews, their cost, and the service that they deliver.

    Raises
    ------
    InputError
        If there are neither servers nor targets that a crew can meet.
    SolverError
        If the work would take too long, as when a vast backlog builds up.

    Warns
    -----
    QueueWarning
        If ``max_servers`` or a team is too few, or some customers would wait for ever.

    Examples
    --------
    >>> import pyqueue as pq
    >>> day = dict(arrivals=[4, 9, 6, 2], period="1 h", service_time="30 min")
    >>> targets = {"service_level": "80%", "within": "12 min"}
    >>> pq.plan(pq.Forecast(**day, targets=targets)).servers.tolist()
    [3, 5, 5, 3]
    >>> given = pq.plan(pq.Forecast(**day, targets=targets, servers=[3, 6, 3, 2]))
    >>> given.service_level.round(3).tolist()
    [0.962, 0.946, 0.637, 0.547]
    """
    if not isinstance(forecast, Forecast):
        raise InputError(
            f"forecast: must be a pq.Forecast, not {checks.show(forecast)}; other models are for solve"
        )
    use_fortran(None)
    forecast = as_edited(forecast)
    demand = Demand.of(forecast)
    if forecast._placed is not None:
        facts = _given(forecast, demand, forecast._placed)
    else:
        if forecast.servers is None and not forecast._covers_need:
            _check_targets(demand)
        chooses_shifts = forecast.shifts and forecast.servers is None
        facts = _scheduled(forecast, demand) if chooses_shifts else _by_period(forecast, demand)
    _warn_of(forecast, demand, facts.own.figures)
    return Plan._of(facts)


def _by_period(forecast: Forecast, demand: Demand) -> PlanFacts:
    """Evaluate the given crews, or choose each period's freely."""
    if forecast.servers is None:
        servers, found = staffing.planned(demand, Limits.of(forecast))
    else:
        servers, found = forecast.servers, evaluate_days(demand, forecast.servers, progress=True)
    own = Staffing(servers, *paid(forecast, servers), found.all_days)
    return PlanFacts(forecast, own, quiet=found.quiet, busy=found.busy)


def _given(forecast: Forecast, demand: Demand, placed: Placed) -> PlanFacts:
    """Evaluate a given schedule. Its need, from which it is short or spare, is the plan without shifts."""
    servers, need = forecast._supply.serving(placed.scheduled), None
    found = evaluate_days(demand, servers, progress=True)
    if forecast._has_targets:
        with suppress(InputError):  # targets that no crew can meet leave no need to show
            _check_targets(demand)
            need = staffing.needed(for_need(demand), Limits.of(forecast)).astype(np.int32)
    elif forecast._least.any():
        need = forecast._least.astype(np.int32)
    own = Staffing(servers, placed.scheduled, placed.cost, found.all_days)
    return PlanFacts(
        forecast, own, None, found.quiet, found.busy, placed.shifts, need=need, roster=placed.roster
    )


def _scheduled(forecast: Forecast, demand: Demand) -> PlanFacts:
    """Choose how many people work each shift."""
    from .shifts.search import schedule

    chosen = schedule(forecast)
    found = evaluate_days(demand, chosen.servers, progress=True)
    for message in chosen.warnings:
        warn(message)
    figures = found.all_days
    if (is_short := chosen.servers < forecast._least).any():  # a team too small for min_servers has missed
        overall = figures.overall | {"meets_targets": False}
        figures = figures._replace(meets_targets=figures.meets_targets & ~is_short, overall=overall)
    own = Staffing(chosen.servers, chosen.scheduled, chosen.cost, figures)
    return PlanFacts(
        forecast,
        own,
        None,
        found.quiet,
        found.busy,
        chosen.rows,
        chosen.lower_bound,
        chosen.need,
        chosen.notes,
        chosen.roster,
    )


def _check_targets(demand: Demand) -> None:
    if not goals(demand):
        raise InputError(
            'targets: is missing; give what the crews must achieve, such as service_level = "80%" with '
            'within = "20 s", or give servers to evaluate'
        )
    for goal in goals(demand)[::-1]:  # a target before the floor that follows from it
        if unreachable({goal.name: goal.limit}, float(demand.service_time.min())):
            owner = "" if goal.group is None else f"classes[{goal.group}]."
            targets = demand.targets if goal.group is None else demand.classes[goal.group].targets
            key = "targets" if targets.get(goal.name) == goal.limit else "targets.floor"
            raise InputError(
                f"{owner}{key}.{goal.name}: no crew is sure to reach {goal.limit:.12g}, "
                "because arrivals are random; ask for less"
            )


def _warn_of(forecast: Forecast, demand: Demand, figures: Figures) -> None:
    """Issue a warning for each reservation about the figures."""
    if forecast.servers is not None and forecast.shifts:
        warn("shifts has no effect, because servers is given")
    is_free = forecast.servers is None and forecast.schedule is None and not forecast.shifts
    if is_free and not figures.overall["meets_targets"]:
        wanted, caps = goals(demand), np.unique(forecast._most)
        missed = np.any(
            [goal.missed(each) for goal, each in zip(wanted, figures.values(wanted), strict=True)], 0
        )
        cap = f"max_servers, {caps[0]:,}," if len(caps) == 1 else "max_servers"
        warn(f"{cap} is too few: the targets are missed in {_named(forecast, missed)}")
    if math.isinf(figures.overall["mean_in_system"]):
        warn("the cycle has no steady state: the crews cannot keep up, so the queue grows for ever")
    elif math.isinf(figures.overall["mean_wait"]):
        stranded = _named(forecast, np.isinf(figures.mean_wait))
        warn(f"some who arrive in {stranded} wait for ever, because the forecast ends with no servers")
    if figures.error_bound > (1e-4 if forecast.forecast_error else 1e-6):
        warn(f"the shares have few sure digits: their error may reach {figures.error_bound:.2g}")


def _named(forecast: Forecast, periods: Flags) -> str:
    """Such as "2 periods (09:00, 09:30)"."""
    labels, rows = forecast._timeline.labels(), np.flatnonzero(periods)
    listed = ", ".join([labels[row] for row in rows[:5]] + ["..."] * (len(rows) > 5))
    return f"{len(rows):,} period{'s' * (len(rows) > 1)} ({listed})"
