"""Evaluates a rule as people state one, by turning it into a policy of the solver that can hold it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.backend import Backend
from .._base.errors import InputError
from .._models import rules
from .._models.station import ServerControl
from .._solver.choose import kind_of
from .._solver.kind import Kind
from .._solver.policies import extended
from .._solver.solution import Solution, Unstable


class Evaluated(NamedTuple):
    """A rule's solution, and the model on whose states it is laid out."""

    model: ServerControl
    solver: Kind
    solution: Solution


def is_stated(model: ServerControl, policy: Any) -> bool:
    """Whether this is a rule in one of its short forms, and not a policy laid out like `Result.policy`.

    A list for every state that breaks the limits on the crew counts as a policy, and so is refused.
    """
    if isinstance(policy, Mapping) or not checks.is_list(policy):
        return True
    crews = checks.array("policy", policy)
    if crews.ndim != 1 or not 0 < len(crews) <= model.capacity + 1:
        return False
    if model.max_servers is None or len(crews) <= model.capacity < math.inf:
        return True
    allowed = bool(((crews >= model.min_servers) & (crews <= model.max_servers) & (crews % 1 == 0)).all())
    if model._crew_in_state:
        return allowed or model.capacity == math.inf
    return allowed and _pays_idle_servers(model, crews) and model.waiting_room is None


def _pays_idle_servers(model: ServerControl, crews: Any) -> bool:
    """Whether crews by queue length exceed both the customers and `min_servers` anywhere."""
    return bool((crews > np.maximum(np.arange(len(crews)), model.min_servers)).any())


def evaluated(model: ServerControl, rule: rules.Rule, admit: Any, backend: Backend | None) -> Evaluated:
    """The cost of a checked rule. It lets in all who fit, unless `admit` says otherwise.

    A policy on the queue length alone can neither remember its crew nor pay idle servers. A rule that does
    either is evaluated with a start cost of 0, which puts the crew in the state and changes no cost.
    """
    if rules.hold(rule):
        raise InputError(
            "rule.hold: a rule with a hold can only be simulated, by `pyqueue simulate` or pq.simulate"
        )
    crews = rules.table(rule, model._limits)
    model = model._with(admission_control=False) if admit is None else model
    try:
        if crews.size == 1 and admit is None:
            solver = kind_of(model, backend)
            return Evaluated(model, solver, solver.fixed_crew(crews.item()))
        model = _able_to_hold(model, crews)
        solver = kind_of(model, backend)
        return Evaluated(model, solver, solver.evaluate(_as_policy(model, crews), admit))
    except Unstable as error:
        raise Unstable(f"rule: is unstable: {error}") from error


def _able_to_hold(model: ServerControl, crews: Any) -> ServerControl:
    """The model with a largest crew and, if these crews need it, with the crew in its state."""
    model._check_changing_rule()
    if model.max_servers is None:
        most = int(max(crews.max(), 0 if model.rule is None else model._rule_table().max()))
        model = model._with(max_servers=most, server_cost=model._wages(most))
    if not model._crew_in_state and (crews.ndim == 2 or _pays_idle_servers(model, crews)):
        model = model._with(start_cost=0.0)
    return model


def _as_policy(model: ServerControl, crews: Any) -> Any:
    assert model.max_servers is not None
    if model._crew_in_state:
        crews = extended(crews.reshape(len(crews), -1).T, model.max_servers).T
    return crews if model.capacity == math.inf else extended(crews, int(model.capacity))
