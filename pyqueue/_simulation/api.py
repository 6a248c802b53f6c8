"""The public function `simulate`."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._api.functions import fixed_crew
from .._api.result import Result
from .._base import checks, progress
from .._base.backend import require_core
from .._base.errors import InputError, silenced, warn
from .._base.frozen import Floats
from .._forecast.result import Plan
from .._models.station import ServerControl
from .._records.log import Log, read_log
from .._report import words
from . import plans, runs
from .assembly import assemble
from .customers import Laws, checked_law, in_unit, observed_law
from .plans import PlanScenario
from .result import Simulation
from .rules import RuleScenario
from .scenario import GROUPS, Scenario

Durations: TypeAlias = str | float | ArrayLike | None


def simulate(
    answer: Plan | Result,
    *,
    service: Durations = None,
    startup: Durations = None,
    patience: Durations = None,
    log: Any = None,
    seed: int = 0,
    columns: Mapping[str, Any] | None = None,
    where: Mapping[str, Any] | None = None,
    abandoned: Mapping[str, Any] | None = None,
    date_format: str | None = None,
) -> Simulation:
    """Check a rule or a plan by simulation, under other distributions or on a log.

    The run chooses its own length, for about 1% on the cost and half a point on each share.

    Parameters
    ----------
    answer : Plan or Result
        From `plan`, or from `solve`, `evaluate` or `fixed_crew` for `ServerControl` or `machine_repair`.
    service, startup, patience : str, float or array_like, optional
        "exponential", "constant", or a number for a lognormal with that ratio of standard deviation to mean;
        these keep the model's mean. An array holds observed durations to draw from, in the model's unit of
        time or as timedeltas. The default is what the model assumes.
    log : str, path or DataFrame, optional
        A table with a row for each customer. Its arrivals are replayed, and so are its durations unless
        `service` is given: through a rule in order, or through a plan day by day.
    seed : int, default 0
        The same seed gives the same result.
    columns, where, abandoned : dict, optional
        How to read `log`, as in `fit`.
    date_format : str, optional
        The `strptime` format of its times, where the table does not settle it.

    Returns
    -------
    Simulation
        Each figure with its 95% interval, the same for the best fixed crew, and whether the targets hold.

    Examples
    --------
    >>> import pyqueue as pq
    >>> pool = pq.ServerControl(arrival_rate=12, service_time=0.5, startup_time=0.75, server_cost=1,
    ...                         start_cost=0.5, waiting_cost=1, min_servers=2, max_servers=14,
    ...                         discount_rate=0)
    >>> rule = pq.solve(pool)
    >>> pq.simulate(rule).holds, pq.simulate(rule, startup="constant").holds
    ({'saving': True}, {'saving': False})
    """
    _check_answer(answer)
    require_core("simulation")
    seed = checks.whole("seed", seed)
    reading: dict[str, Any] = {
        "columns": columns,
        "where": where,
        "abandoned": abandoned,
        "date_format": date_format,
    }
    for key, value in reading.items():
        if log is None and value is not None:
            warn(f"{key}: has no effect, because there is no log")
    records = None if log is None else read_log(log, **reading)
    chosen, unit = _laws(answer, service, startup, patience)
    durations = None
    if records is not None and service is None and (durations := _durations(records, unit)) is not None:
        chosen = chosen._replace(service=observed_law("log", durations[~np.isnan(durations)]))
    progress.report("the exact figures")
    scenarios = _scenarios(answer, chosen)
    is_own_fixed_crew = len(scenarios) == 2 and scenarios[0].crew == scenarios[1].crew
    distinct = scenarios[:1] if is_own_fixed_crew else scenarios
    names = "service times", "start-up times", "patience"
    setting = [(name, law.describe(unit)) for name, law in zip(names, chosen, strict=True) if law is not None]
    if records is None:
        outcomes, notes = runs.measure(distinct, seed), []
        run = f"{words.count(outcomes[0].customers, 'customer')} in {GROUPS} replications"
    else:
        replay = scenarios[0].lay_out(records)
        in_order = None if durations is None else durations[replay.rows]
        outcomes = [runs.replay(scenario, replay, in_order, seed) for scenario in distinct]
        run, notes = (
            f"{words.count(len(replay.rows), 'customer')} of the log",
            [*records.reading, replay.note],
        )
        if in_order is not None:
            setting[0] = names[0], f"the log's {setting[0][1]}"
            if drawn := int(np.isnan(in_order).sum()):
                notes.append(
                    f"For {words.count(drawn, 'customer')} with no service time, one is drawn from these."
                )
    setting.append(("run", f"{run}; seed {seed}"))
    if is_own_fixed_crew:  # one run serves for both
        outcomes.append(outcomes[0])
    return assemble(scenarios, outcomes, setting, notes)


def check_model(model: object) -> None:
    """Refuse the models that are not simulated."""
    if not isinstance(model, ServerControl):
        raise InputError(
            f"a {type(model).__name__} cannot be simulated: simulate takes one station whose crew is chosen "
            "(server-control or machine-repair), or a forecast's plan, and not tandems or rate control"
        )


def _check_answer(answer: object) -> None:
    if isinstance(answer, Result):
        check_model(answer.model)
    elif not isinstance(answer, Plan):
        raise InputError(
            f"answer: must be a Plan or a Result, not a {type(answer).__name__}; "
            "pq.plan, pq.solve and pq.fixed_crew give one"
        )


def _laws(
    answer: Any, service: Durations, startup: Durations, patience: Durations
) -> tuple[Laws, str | None]:
    """The laws that are asked for, and the model's unit of time."""
    if isinstance(answer, Plan):
        if startup is not None:
            raise InputError("startup: a plan has no start-ups, since its crews come at set times")
        model: Any = answer.forecast
        mean, delay, assumed = plans.mean_service_time(answer), None, "constant"
    else:
        model = answer.model
        mean, delay = 1 / model.service_rate, model.startup_time
        assumed = "constant" if model.review_time else "exponential"
    unit = model.time_unit
    serving = checked_law("service", service, mean, unit, "exponential")
    assert serving is not None
    starting = checked_law("startup", startup, delay, unit, assumed)
    return Laws(
        serving, starting, checked_law("patience", patience, model.patience, unit, "exponential")
    ), unit


def _durations(log: Log, unit: str | None) -> Floats | None:
    """The log's service times, or None if it has none. They are NaN for those who were not served."""
    if log.durations is None:
        return None
    served = (log.durations > 0) & (True if log.gave_up is None else ~log.gave_up)
    return in_unit(np.where(served, log.durations, np.nan), unit) if served.any() else None


def _scenarios(answer: Any, chosen: Laws) -> list[Scenario]:
    """The answer's scenario, and then that of its model's best fixed crew, if it has one."""
    if isinstance(answer, Plan):
        with silenced():
            answers = [answer, plans.best_fixed_crew(answer)]
        return [PlanScenario(each, chosen) for each in answers if each is not None]
    scenarios: list[Scenario] = [RuleScenario(answer, answer.model, chosen)]
    if not scenarios[0].exact and answer.model.max_servers is None:  # the search might never end
        return scenarios
    with silenced(), suppress(InputError):  # no fixed crew may be stable, or meet the targets
        scenarios.append(RuleScenario(fixed_crew(answer.model), answer.model, chosen))
    return scenarios
