"""The result of `solve`, `evaluate` and `fixed_crew`."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._base.backend import COMPILED
from .._base.errors import InputError, warn
from .._base.frozen import Flags, Floats, Frozen
from .._base.text import PathLike
from .._models import Model, units
from .._models.station import ServerControl
from .._report import canvas, formats, page, text
from .._report.document import Document
from .._solver.choose import kind_of
from .._solver.kind import Kind
from .._solver.service import checked_value
from .._solver.solution import Crew, LongRun, Solution, SteadyState, Unstable
from .._solver.waits import Waits
from . import rules
from .cost_parts import cost_parts
from .gathered import completed, with_service
from .report import in_use, summary, views
from .report.facts import Facts, InUse, Origin

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_GENERATOR_CAPACITY = 5_000  # 200 MB


@dataclass(frozen=True, eq=False, repr=False)
class Result(Frozen):
    """A policy and its cost, from `solve`, `evaluate` or `fixed_crew`.

    ``print(result)`` gives a one-screen report, `plot` a picture, and `save` a workbook
    or a page. A result is immutable, and its pickle opens in every later release.

    Attributes
    ----------
    model : ServerControl, RateControl, Tandem or NoWaitingTandem
        The model that was solved.
    policy : ndarray
        The servers, or the service rate, in each state. If the crew is part of the
        state, ``policy[x, s]`` is the crew wanted with x customers and s servers
        ready. A tandem's last axis is the station.
    value : ndarray
        The expected discounted cost from each state. With ``discount_rate=0``, the
        cost relative to an empty start.
    iterations : int
        The number of policies or sweeps that were tried.
    converged : bool
        Whether the stopping rule was met.
    error_bound : float
        A bound on the error of `value` or, with ``discount_rate=0``, of `average_cost`.
    crew : int, float, tuple or None
        The crew or the rate, if it is held fixed.
    lower_bound : float or None
        From `solve`: no policy that meets the targets costs less, from an empty start.

    Examples
    --------
    >>> import pyqueue as pq
    >>> desk = pq.ServerControl(
    ...     arrival_rate=2, service_rate=1, capacity=5, holding_cost=2,
    ...     server_cost=[0, 1, 3, 6], lost_customer_cost=10, discount_rate=0,
    ... )
    >>> best = pq.solve(desk)
    >>> best.policy.tolist(), best.converged
    ([0, 1, 2, 3, 3, 3], True)
    """

    # These fields are what a pickle holds. One added later needs a default, for older pickles.
    model: Model
    policy: NDArray[Any]
    value: Floats
    iterations: int
    converged: bool
    error_bound: float
    crew: Crew | None
    _kind: Origin
    _average_cost: float | None = field(compare=False)
    _no_steady_state: str = field(compare=False)
    _admit: Flags | None = None
    lower_bound: float | None = field(default=None, compare=False)
    _tight_bound: bool = field(default=False, compare=False)

    @classmethod
    def _of(
        cls,
        model: Model,
        solver: Kind,
        origin: Origin,
        solution: Solution,
        lower_bound: float | None,
        tight_bound: bool,
    ) -> Result:
        result = object.__new__(cls)
        solution.policy.setflags(write=False)
        solution.value.setflags(write=False)
        result.__dict__.update(
            model=model,
            policy=solution.policy,
            value=solution.value,
            iterations=solution.iterations,
            converged=not solution.failure,
            error_bound=solution.error_bound,
            crew=solution.crew,
            _kind=origin,
            _average_cost=solution.average_cost,
            _no_steady_state=solution.no_steady_state,
            _admit=solution.admit,
            lower_bound=lower_bound,
            _tight_bound=tight_bound,
            _solver=solver,
        )
        return result

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Older pickles also hold a solver's working data, which is worked out afresh."""
        self._set(**{each.name: state[each.name] for each in fields(self) if each.name in state})

    @cached_property
    def _solver(self) -> Kind:
        return kind_of(self.model, "fortran" if COMPILED else None)

    @cached_property
    def _solution(self) -> Solution:
        return Solution(
            self.policy,
            self.value,
            self.iterations,
            self.error_bound,
            self._average_cost,
            failure="" if self.converged else "not converged",
            admit=self._admit,
            crew=self.crew,
            no_steady_state=self._no_steady_state,
        )

    def _require_steady_state(self) -> None:
        if self._no_steady_state:
            raise InputError(f"the queue has no steady state under this policy: {self._no_steady_state}")

    @cached_property
    def _long_run(self) -> LongRun:
        self._require_steady_state()
        found = self._solver.long_run(self._solution)
        if found.caveat:
            warn(found.caveat)
        return found

    @cached_property
    def admit(self) -> Flags:
        """Whether an arrival is let in, in each state.

        Returns
        -------
        ndarray of bool
            Shaped like `policy`.

        Examples
        --------
        >>> import pyqueue as pq
        >>> desk = pq.ServerControl(
        ...     arrival_rate=2, service_rate=1, capacity=5, holding_cost=2,
        ...     server_cost=[0, 1, 3, 6], lost_customer_cost=10, discount_rate=0,
        ... )
        >>> pq.solve(desk).admit.tolist()
        [True, True, True, True, True, False]
        """
        admit = self._admit
        if admit is None:
            admit = np.ones(self.policy.shape, bool)
            admit[-1] = self.model._outline().infinite_capacity
        admit.setflags(write=False)
        return admit

    @property
    def average_cost(self) -> float:
        """The long-run cost per unit time of this policy, started empty.

        Returns
        -------
        float
            The average, whatever the discount rate. An unstable queue raises `InputError`.

        Examples
        --------
        >>> import pyqueue as pq
        >>> desk = pq.ServerControl(
        ...     arrival_rate=2, service_rate=1, capacity=5, holding_cost=2,
        ...     server_cost=[0, 1, 3, 6], lost_customer_cost=10, discount_rate=0,
        ... )
        >>> round(pq.fixed_crew(desk, 3).average_cost, 2)
        11.74
        """
        return self._long_run.average_cost if self._average_cost is None else self._average_cost

    @property
    def steady_state(self) -> SteadyState:
        """The long-run probabilities and means under this policy, started empty.

        Returns
        -------
        SteadyState
            Computed on first use. An unstable queue raises `InputError`.

        Examples
        --------
        >>> import pyqueue as pq
        >>> calls = pq.ServerControl(time_unit="hour", arrival_rate=200, service_time="3 min")
        >>> round(pq.fixed_crew(calls, 14).steady_state.wait_probability, 3)
        0.174
        """
        return self._long_run.steady_state

    @property
    def cost(self) -> float:
        """The cost that `solve` minimises.

        Returns
        -------
        float
            The discounted cost from an empty start or, with ``discount_rate=0``, the average cost.

        Examples
        --------
        >>> import pyqueue as pq
        >>> desk = pq.ServerControl(
        ...     arrival_rate=2, service_rate=1, capacity=5, holding_cost=2,
        ...     server_cost=[0, 1, 3, 6], lost_customer_cost=10, discount_rate=0,
        ... )
        >>> round(pq.solve(desk).cost, 2)
        8.93
        """
        return self._solution.cost

    @property
    def cost_parts(self) -> dict[str, float]:
        """The long-run cost per unit time, by cause. The parts add up to `average_cost`.

        Returns
        -------
        dict
            ``"wages"`` pay the crew, or pay for the rate. ``"changes"`` are starts and
            stops. ``"holding"`` is the cost of those present or waiting, which in a shop is
            downtime. ``"lost"`` is that of those who are turned away or give up. An
            unstable queue raises `InputError`.

        Examples
        --------
        >>> import pyqueue as pq
        >>> desk = pq.ServerControl(
        ...     arrival_rate=2, service_rate=1, capacity=5, holding_cost=2,
        ...     server_cost=[0, 1, 3, 6], lost_customer_cost=10, discount_rate=0,
        ... )
        >>> {cause: round(cost, 2) for cause, cost in pq.fixed_crew(desk, 3).cost_parts.items()}
        {'wages': 6.0, 'changes': 0.0, 'holding': 4.23, 'lost': 1.52}
        """
        return cost_parts(self.model, self._long_run)

    @property
    def current(self) -> Result | None:
        """The result of the model's `rule`, to compare with this one.

        Returns
        -------
        Result or None
            None if the model has no rule, if this is that rule's own result, or if the rule
            has a ``hold`` and so can only be simulated. It is also None, with a warning, if
            the rule has no finite cost or is past a size limit.

        Examples
        --------
        >>> import pyqueue as pq
        >>> desk = pq.ServerControl(
        ...     arrival_rate=2, service_rate=1, capacity=5, holding_cost=2, rule=[0, 1, 2],
        ...     server_cost=[0, 1, 3, 6], lost_customer_cost=10, discount_rate=0,
        ... )
        >>> best = pq.solve(desk)
        >>> round(best.current.cost - best.cost, 2)
        2.53
        """
        found = self._current
        if isinstance(found, InputError):
            warn(str(found))
        return found if isinstance(found, Result) else None

    @cached_property
    def _current(self) -> Result | InputError | None:
        """The result of the rule in use, the reason that it has none, or None if it is not evaluated."""
        model = self.model
        if not isinstance(model, ServerControl) or model.rule is None or self._kind == "rule" or model._hold:
            return None
        try:
            found = rules.evaluated(model, model.rule, None, None)
        except InputError as refusal:
            return refusal
        if trouble := found.solution.failure or found.solution.caveat:
            warn(f"rule: {trouble}")
        return Result._of(found.model, found.solver, "rule", found.solution, None, False)

    def _in_use(self) -> InUse | None:
        """What a report says of the rule in use."""
        model, found = self.model, self._current
        if not isinstance(model, ServerControl) or model.rule is None or self._kind == "rule":
            return None
        stated = InUse(
            in_use.wording(model.rule, model._limits, model.time_unit), model._rule_table(), model._limits
        )
        if isinstance(found, Result):
            return stated._replace(facts=with_service(found._bare_facts, found._solver, long_wait=True))
        if isinstance(found, Unstable):
            cause = str(found.__cause__).removeprefix("the queue is unstable: ")
            return stated._replace(trouble="UNSTABLE", cause=cause)
        cause = f"{found or 'it has a hold'}; `pyqueue simulate` compares the two"
        return stated._replace(trouble="not evaluated", cause=cause, has_hold=bool(model._hold))

    def _under_rule(self, model: Model) -> Result:
        """This result for a model that differs only in its `rule`, without solving it again."""
        twin = self._with(model=model)
        twin.__dict__.pop("_current", None)
        twin.__dict__.pop("_whole_facts", None)
        return twin

    def generator(self) -> Floats:
        """Give the generator of the queue under this policy: equation II.2.18 of the thesis.

        It is for one station whose state is the queue length, with a capacity of at
        most 5,000. Customers who give up, or are turned away, are allowed for.

        Returns
        -------
        ndarray
            A dense matrix, whose entry ``[x, y]`` is the rate of moving from x
            customers to y. Each row adds up to 0.

        Examples
        --------
        >>> import pyqueue as pq
        >>> desk = pq.ServerControl(arrival_rate=2, service_rate=3, capacity=2, max_servers=2)
        >>> pq.evaluate(desk, [0, 1, 2]).generator().tolist()
        [[-2.0, 2.0, 0.0], [3.0, -5.0, 2.0], [0.0, 6.0, -6.0]]
        """
        outline = self.model._outline()
        if outline.in_series or outline.crew_in_state:
            state = "a queue at each station" if outline.in_series else "the crew too"
            raise InputError(f"generator: needs a state that is one queue length, but this one has {state}")
        if outline.infinite_capacity or len(self.policy) - 1 > MAX_GENERATOR_CAPACITY:
            raise InputError(f"capacity: must be at most {MAX_GENERATOR_CAPACITY:,} for a dense generator")
        return self._solver.traffic(self._solution).generator()

    def service_level(self, within: units.Duration) -> float:
        """Give the long-run share of all arrivals whose service first starts within a time.

        It is exact for one station under any policy; with `review_time`, only for a fixed crew.

        Parameters
        ----------
        within : duration
            A number in the model's unit of time, or text such as "20 s".

        Returns
        -------
        float
            A share from 0 to 1. Those who give up or are turned away count against it.

        Examples
        --------
        >>> import pyqueue as pq
        >>> calls = pq.ServerControl(time_unit="hour", arrival_rate=200, service_time="3 min")
        >>> round(pq.fixed_crew(calls, 14).service_level("20 s"), 3)
        0.888
        """
        time = units.duration("within", within, self.model.time_unit, may_be_infinite=True)
        return checked_value("service_level", self._waits.service_level(time), 1)

    def wait_quantile(self, share: float | str) -> float:
        """Give the time within which a share of those let in start service or give up.

        It is exact for one station under any policy; with `review_time`, only for a fixed crew.

        Parameters
        ----------
        share : float or str
            From 0 to 1, or a percentage such as "99%".

        Returns
        -------
        float
            The wait, in the model's unit of time.

        Examples
        --------
        >>> import pyqueue as pq
        >>> calls = pq.ServerControl(time_unit="hour", arrival_rate=200, service_time="3 min")
        >>> round(3600 * pq.fixed_crew(calls, 14).wait_quantile("99%"))
        129
        """
        found = self._waits.quantile(units.share("share", share))
        return checked_value("wait_quantile", found, max(found.value, self.steady_state.mean_wait))

    @cached_property
    def _waits(self) -> Waits:
        self._require_steady_state()
        return Waits(self._solver.traffic(self._solution), COMPILED)

    @cached_property
    def _bare_facts(self) -> Facts:
        """What a report can show without any further solve."""
        long_run = None if self._no_steady_state else self._long_run._replace(average_cost=self.average_cost)
        outline, tight = self.model._outline(), self._tight_bound
        parts = {} if long_run is None else self.cost_parts
        return Facts(
            outline, self._kind, self._solution, self.lower_bound, long_run, {}, parts, tight_bound=tight
        )

    @cached_property
    def _whole_facts(self) -> Facts:
        return completed(self._bare_facts._replace(in_use=self._in_use()), self._solver)

    def _facts(self, whole: bool = True) -> Facts:
        """The facts for a report. Only the `whole` facts have the best fixed crew and the targets."""
        return self._whole_facts if whole else self._bare_facts

    def _document(self, whole: bool = True) -> Document:
        return summary.document(self._facts(whole))

    def save(self, path: PathLike) -> None:
        """Save the report as a workbook, a page, data or text.

        Parameters
        ----------
        path : str or path-like
            Its suffix chooses the format: .xlsx, .html, .csv, .json or .txt. A workbook
            needs the `plan` extra, and a page's pictures the `plot` extra.

        Examples
        --------
        >>> import pathlib
        >>> import pyqueue as pq
        >>> calls = pq.ServerControl(time_unit="hour", arrival_rate=200, service_time="3 min")
        >>> pq.fixed_crew(calls, 14).save("calls.txt")
        >>> pathlib.Path("calls.txt").read_text().splitlines()[4]
        'Fixed crew of 14 servers; at work'
        """
        formats.check(path)
        formats.save(self._document(), path)

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw the policy, its cost and the steady state. This needs the `plot` extra.

        Parameters
        ----------
        path : str or path, optional
            A name ending in .png, .svg or .pdf saves the picture. Without one, it
            opens as a pyplot figure.

        Returns
        -------
        matplotlib.figure.Figure
            The picture.

        Examples
        --------
        >>> import pyqueue as pq
        >>> desk = pq.ServerControl(
        ...     arrival_rate=2, service_rate=1, capacity=5, holding_cost=2,
        ...     server_cost=[0, 1, 3, 6], lost_customer_cost=10, discount_rate=0,
        ... )
        >>> figure = pq.solve(desk).plot("desk.png")
        >>> figure.axes[0].get_title(loc="left")
        'Optimal policy'
        """
        canvas.check(path)
        return canvas.render(views.picture(self._facts(self.policy.shape == self.value.shape)), path)

    def __repr__(self) -> str:
        cost = "value[0]" if self._average_cost is None else "average_cost"
        origin = "current" if self._kind == "rule" else self._kind
        return (
            f"<Result: {origin} policy of a {type(self.model).__name__}, {self.value.size:,} states, "
            f"{cost}={self.cost!r}, error_bound={self.error_bound:.2g}, converged={self.converged}>"
        )

    def __str__(self) -> str:
        return text.render(self._document())

    def _repr_html_(self) -> str:
        return page.for_notebook(self._document())
