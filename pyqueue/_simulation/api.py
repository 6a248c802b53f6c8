"""The public function `simulate`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._api.functions import fixed_crew
from .._api.report import in_use
from .._api.result import Result
from .._base import checks, progress
from .._base.backend import require_core
from .._base.errors import InputError, silenced, warn
from .._forecast.result import Plan
from .._models.station import ServerControl
from .._records.log import Log, read_log
from .._report import words
from . import plans, runs
from .assembly import Setting, assemble
from .customers import Laws, checked_law
from .plans import PlanScenario
from .replays import Replay, Services
from .result import Simulation
from .rules import RuleScenario
from .scenario import GROUPS, Scenario

Durations: TypeAlias = str | float | ArrayLike | None


def simulate(
    answer: Plan | Result | ServerControl,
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
    skip_bad_rows: bool = False,
    open: str | Sequence[str] | None = None,
    holidays: Any = None,
) -> Simulation:
    """Check a rule or a plan by simulation, under other distributions or on a log.

    The run chooses its own length, for about 1% on the cost and half a point on each share.

    Parameters
    ----------
    answer : Plan, Result or ServerControl
        From `plan`, or from `solve`, `evaluate` or `fixed_crew` for `ServerControl` or `machine_repair`.
        A model's `rule` is run beside its result. Give the model itself to run that rule alone.
    service, startup, patience : str, float or array_like, optional
        "exponential", "constant", or a number for a lognormal with that ratio of standard deviation to mean;
        these keep the model's mean. An array holds observed durations to draw from, in the model's unit of
        time or as timedeltas. The default is what the model assumes.
    log : str, path or DataFrame, optional
        A table with a row for each customer, or a history with one for each period. Its arrivals are
        replayed, and so are its durations unless `service` is given: through a rule in order, or through a
        plan day by day.
    seed : int, default 0
        The same seed gives the same result.
    columns, where, abandoned : dict, optional
        How to read `log`, as in `fit`.
    date_format : str, optional
        The `strptime` format of its times, where the table does not settle it.
    skip_bad_rows : bool, default False
        Leave out the rows of `log` that cannot be read, and count them.
    open, holidays : optional
        When the log's place was open, and the dates on which it was closed, as in `fit`.

    Returns
    -------
    Simulation
        Each figure with its 95% interval, the same for the best fixed crew and the rule in use, and
        whether the targets hold.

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
        "skip_bad_rows": skip_bad_rows,
        "open": open,
        "holidays": holidays,
    }
    for key, value in reading.items():
        if log is None and value is not None and value is not False:
            warn(f"{key}: has no effect, because there is no log")
    records = None if log is None else read(log, seed, reading)
    return run(answer, records, seed, service=service, startup=startup, patience=patience)


def read(log: Any, seed: int, reading: Mapping[str, Any]) -> Log:
    """A log or a history, read once for any number of runs."""
    return read_log(log, rng=np.random.default_rng(seed), **reading)


def run(
    answer: Any,
    log: Log | None,
    seed: int,
    *,
    service: Durations = None,
    startup: Durations = None,
    patience: Durations = None,
    alone: bool = False,
) -> Simulation:
    """Simulate an answer that has been checked: `alone`, or beside all that it is compared with."""
    laws, unit = _laws(answer, service, startup, patience)
    services = (
        Services(laws.service) if log is None else Services.of(log, laws.service, service is not None, unit)
    )
    laws = laws._replace(service=services.law)
    progress.report("the exact figures")
    scenarios = {"own": _scenario(answer, laws)}
    if not alone:
        scenarios |= _rivals(answer, scenarios["own"], laws)
    own = scenarios["own"]
    if "fixed_crew" in scenarios and scenarios["fixed_crew"].crew == own.crew:
        distinct = {
            role: each for role, each in scenarios.items() if role != "fixed_crew"
        }  # one run serves both
    else:
        distinct = scenarios

    rows = [("service times", services.describe(unit))]
    rows += [
        (name, law.describe(unit))
        for name, law in (("start-up times", laws.startup), ("patience", laws.patience))
        if law
    ]
    if (
        isinstance(own, RuleScenario)
        and own.model.rule is not None
        and ("current" in scenarios or own.subject == "rule in use")
    ):
        rows.append(("rule in use", in_use.wording(own.model.rule, own.model._limits, unit)))
    if log is None:
        outcomes, setting = runs.measure(list(distinct.values()), seed), Setting(rows, [], None)
        extent = f" in {GROUPS} replications"
    else:
        replay = Replay(own, log, services)
        outcomes, setting = (
            replay.run(list(distinct.values()), seed),
            Setting(rows, replay.notes(), replay.layout),
        )
        extent = " of the log"
    rows.append(("run", f"{words.count(outcomes[0].customers, 'customer')}{extent}; seed {seed}"))
    by_role = dict(zip(distinct, outcomes, strict=True))
    return assemble(
        {role: (each, by_role.get(role, outcomes[0])) for role, each in scenarios.items()}, setting
    )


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
    elif not isinstance(answer, Plan) and not (isinstance(answer, ServerControl) and answer.rule is not None):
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
        model = answer.model if isinstance(answer, Result) else answer
        mean, delay = 1 / model.service_rate, model.startup_time
        assumed = "constant" if model.review_time else "exponential"
    unit = model.time_unit
    serving = checked_law("service", service, mean, unit, "exponential")
    assert serving is not None
    starting = checked_law("startup", startup, delay, unit, assumed)
    return Laws(
        serving, starting, checked_law("patience", patience, model.patience, unit, "exponential")
    ), unit


def _scenario(answer: Any, laws: Laws) -> Scenario:
    if isinstance(answer, Plan):
        return PlanScenario(answer, laws)
    if isinstance(answer, Result):
        model: Any = answer.model
        return RuleScenario(model, laws, answer)
    return RuleScenario(answer, laws, None, in_use=True)


def _rivals(answer: Any, own: Scenario, laws: Laws) -> dict[str, Scenario]:
    """The best fixed crew and the rule in use, where the answer has them."""
    rivals: dict[str, Scenario] = {}
    with silenced():
        if isinstance(answer, Plan) and (fixed := plans.best_fixed_crew(answer)) is not None:
            rivals["fixed_crew"] = PlanScenario(fixed, laws)
        if isinstance(answer, Result) and isinstance(own, RuleScenario):
            model = own.model
            if own.everyone.exact or model.max_servers is not None:  # or else the search might never end
                with suppress(InputError):  # no fixed crew may be stable, or meet the targets
                    rivals["fixed_crew"] = RuleScenario(model, laws, fixed_crew(model))
            if model.rule is not None and answer._kind != "rule":
                exact = answer._current if isinstance(answer._current, Result) else None
                rivals["current"] = RuleScenario(model, laws, exact, in_use=True)
    return rivals
