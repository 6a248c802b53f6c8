"""Evaluates policies against the targets, and remembers each policy and each optimum that it has seen."""

import hashlib
import math
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._base import progress
from ..._base.errors import InputError, Overflow
from ..._base.frozen import Flags
from ..._models.schedules import Polynomial
from ..._models.station import ServerControl
from .. import service
from ..kind import Kind
from ..solution import Settings, Solution, TooLong, Unstable
from ..truncation.far_end import degree
from ..waits import Waits
from .constraints import Constraint, Multipliers, lagrangian
from .shapes import PolicyTable, monotone

KindOf: TypeAlias = Callable[[ServerControl], Kind]
Shape: TypeAlias = Callable[[PolicyTable], PolicyTable]

_INTERRUPTION = 0.1  # in ranking policies, one interruption per customer counts as this share of the cost
_LATE_TOLERANCE = 2e-4  # a service level is worked out to this share of those who may be late


class EvaluatedPolicy(NamedTuple):
    """A policy, evaluated at the model's own costs."""

    solution: Solution
    average_cost: float  # NaN if there is no steady state
    means: dict[str, float]  # of each constraint's rate; empty if there is no steady state
    slack: dict[str, float]  # by how much it beats each target; NaN if it has no such figure
    unmet: list[str]  # the targets that it misses; all of them if its figures cannot be trusted
    rank: float  # its cost with a penalty for interruptions, or infinity if it may not be chosen

    def lagrangian(self, multipliers: Multipliers) -> float:
        """Its average cost with these multipliers on the constraints."""
        charges = (multiplier * self.means.get(name, math.nan) for name, multiplier in multipliers.items())
        return self.average_cost + sum(charges)


class Candidates:
    """The policies tried on one model. `kind_of` gives the solver of that model and of its Lagrangians."""

    def __init__(
        self,
        model: ServerControl,
        constraints: Mapping[str, Constraint],
        kind_of: KindOf,
        settings: Settings,
        fortran: bool,
    ) -> None:
        self.model, self.constraints, self.solver = model, constraints, kind_of(model)
        self._kind_of, self._settings, self._fortran = kind_of, settings, fortran
        self._policies: dict[bytes, EvaluatedPolicy | None] = {}
        self._optima: dict[frozenset[tuple[str, float]], tuple[PolicyTable, Flags | None] | None] = {}
        self.iterations = 0
        self.refusal = ""  # why some policy could not be evaluated

    @property
    def exact(self) -> bool:
        """Whether the best multipliers give the cost of the best randomised policy that meets the targets."""
        return not self.model.discount_rate and all(each.exact for each in self.constraints.values())

    @property
    def seen(self) -> list[EvaluatedPolicy]:
        return [candidate for candidate in self._policies.values() if candidate is not None]

    @property
    def feasible(self) -> list[EvaluatedPolicy]:
        """Those that may be chosen, best first."""
        return sorted((each for each in self.seen if each.rank < math.inf), key=lambda each: each.rank)

    @property
    def best(self) -> EvaluatedPolicy | None:
        return next(iter(self.feasible), None)

    def at(self, multipliers: Multipliers, shape: Shape = monotone) -> EvaluatedPolicy | None:
        """The optimum of the Lagrangian at these multipliers, given this shape. None if there is none."""
        key = frozenset((name, value) for name, value in multipliers.items() if value)
        if key not in self._optima:
            charged, _ = lagrangian(self.model, self.constraints, multipliers)
            with _quietly():
                found = self.optimum(charged)
            self.iterations += found.iterations if found else 0
            self._optima[key] = (found.policy, found.admit) if found else None
        tables = self._optima[key]
        return self.of(shape(tables[0]), tables[1]) if tables else None

    def optimum(self, charged: ServerControl) -> Solution | None:
        """The optimal policy of a Lagrangian, or None if it lets the queue grow too long to have one."""
        if _may_grow_for_free(charged):
            return None
        try:
            with np.errstate(all="ignore"):
                return self._kind_of(charged).optimise(self._settings)
        except (Unstable, TooLong, Overflow):
            return None

    def of(self, policy: PolicyTable, admit: Flags | None) -> EvaluatedPolicy | None:
        """This policy as a candidate. None if it has no finite cost, or is past a size limit."""
        key = hashlib.sha1(policy.tobytes("F") + (b"" if admit is None else admit.tobytes("F"))).digest()
        if key not in self._policies:
            progress.report(f"meeting the targets: policy {len(self._policies) + 1}")
            try:
                with _quietly():
                    self._policies[key] = self._evaluated(self.solver.evaluate(policy, admit))
            except (Unstable, Overflow):
                self._policies[key] = None
            except InputError as refusal:
                self._policies[key], self.refusal = None, str(refusal)
        return self._policies[key]

    def _evaluated(self, solution: Solution) -> EvaluatedPolicy:
        demands = self.model.targets.demands
        if solution.no_steady_state:
            return EvaluatedPolicy(
                solution, math.nan, {}, dict.fromkeys(demands, math.nan), list(demands), math.inf
            )
        average_cost, steady, *_ = self.solver.long_run(solution)
        means = {name: each.rate.mean(self.model, steady) for name, each in self.constraints.items()}
        figures = service.reached(steady, self._least_service_level(solution))
        slack = {name: service.slack(name, limit, figures) for name, limit in demands.items()}
        unmet, rank = list(demands) if solution.failure else service.unmet(demands, figures), math.inf
        if not unmet and (np.diff(solution.policy, axis=0) >= 0).all():
            rank = solution.cost + _INTERRUPTION * abs(solution.cost) * self.solver.interruptions(solution)
        return EvaluatedPolicy(solution, average_cost, means, slack, unmet, rank)

    def _least_service_level(self, solution: Solution) -> float:
        """A lower bound on the service level that is close enough to decide by; NaN if it is no target."""
        targets = self.model.targets
        if "service_level" not in targets:
            return math.nan
        tolerance = max(_LATE_TOLERANCE * (1 - targets["service_level"]), 1e-12)
        waits = Waits(self.solver.traffic(solution), self._fortran, tolerance=tolerance)
        level, error = waits.service_level(targets["within"])
        return level - error


def _quietly() -> AbstractContextManager[None]:
    """Keep the steps of one solve from hiding the progress of the search."""
    return progress.listening(lambda _: None)


def _may_grow_for_free(model: ServerControl) -> bool:
    """Whether an ever longer queue costs no more than a short one, so that no average cost is least."""
    holding = model.holding_cost
    if model.discount_rate or model.patience or not isinstance(holding, Polynomial):
        return False
    if model.admission_control and model.lost_customer_cost <= 0:  # turning all away is no dearer
        return False
    return degree(holding) <= 1 and (*holding.coefficients, 0)[1] + model.waiting_cost <= 0
