"""The result of `plan`."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.errors import InputError, SolverError, warn
from .._base.frozen import Flags, Floats, Frozen, Integers
from .._base.text import PathLike
from .._report import canvas, formats, page, text
from .._report.document import Document
from . import comparison, unranked
from .model.forecast import Forecast
from .report.facts import PlanFacts, Staffing, Unranked
from .transient.figures import Figures

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Plan(Frozen):
    """A crew for each period of a forecast, and the service that those crews deliver.

    ``print(plan)`` gives a report, `plot` a picture, and `save` a workbook or a
    page. The arrays have an entry for each period.
    The four figures of arrivals are of those who arrive in the
    period, followed into later ones, and are NaN if there are none. A wait ends when
    service first starts or the customer gives up. A plan is immutable, and its
    pickle opens in every later release.

    Attributes
    ----------
    forecast : Forecast
        The forecast that was planned.
    servers : ndarray
        The number serving.
    scheduled : ndarray
        The people paid, who are more with ``shrinkage`` and fewer with ``concurrency``.
    service_level : ndarray
        The share of arrivals whose service starts within the targets' ``within``.
        It is NaN if that is not given.
    wait_probability : ndarray
        The share of arrivals who are not served at once.
    abandon_probability : ndarray
        The share of arrivals who give up before their service first starts.
    mean_wait : ndarray
        The mean wait of all arrivals, in the forecast's unit of time.
    mean_in_system : ndarray
        The mean number present, without those being finished in overtime.
    utilisation : ndarray
        The share of the servers' time that they are busy; NaN without servers.
    meets_targets : ndarray
        Whether the period meets every target. With ``targets.over``, whether it meets
        the floor; ``overall["meets_targets"]`` then says whether everything is met.
    overall : dict
        The same figures over the whole forecast, with the mean of `servers` and
        `scheduled`. ``"overtime"`` is the expected server time spent on customers
        after the end of a shift or after closing.
    cost : float
        The pay of all who are scheduled, without overtime.
    error_bound : float
        A bound on the error of each share. With ``forecast_error`` it is an estimate.
    shifts : tuple of dict
        With shifts, a row of ``name``, ``start``, ``breaks`` and ``people`` for each
        one that is worked. Otherwise it is empty.
    roster : tuple of dict
        With teams, a row of ``team``, ``person``, ``shift``, ``start``, ``end`` and
        ``breaks`` for each shift that a person works. Otherwise it is empty.
    days : tuple of dict
        A row of totals and figures for each day.
    classes : dict
        With classes, each one's figures by its name.
    lower_bound : float or None
        With shifts: no schedule that meets the targets costs less.

    Examples
    --------
    >>> import pyqueue as pq
    >>> morning = pq.Forecast(
    ...     arrivals=[30, 80, 160], period="1 h", service_time="3 min",
    ...     targets={"service_level": "80%", "within": "20 s"},
    ... )
    >>> plan = pq.plan(morning)
    >>> plan.servers.tolist(), plan.cost, plan.overall["meets_targets"]
    ([3, 7, 11], 21.0, True)
    """

    __module__ = "pyqueue"

    # These fields are what a pickle holds. One added later needs a default, for older pickles.
    # The figures follow from the forecast and the crews, so equality need not compare them.
    forecast: Forecast
    servers: Integers
    scheduled: Integers
    cost: float
    service_level: Floats = field(compare=False)
    wait_probability: Floats = field(compare=False)
    abandon_probability: Floats = field(compare=False)
    mean_wait: Floats = field(compare=False)
    mean_in_system: Floats = field(compare=False)
    utilisation: Floats = field(compare=False)
    meets_targets: Flags = field(compare=False)
    _overall: dict[str, Any] = field(compare=False)
    error_bound: float = field(compare=False)
    shifts: tuple[dict[str, Any], ...] = field(default=(), compare=False)
    lower_bound: float | None = field(default=None, compare=False)
    _quiet: dict[str, Any] | None = field(default=None, compare=False)  # the fields of `Figures`
    _busy: dict[str, Any] | None = field(default=None, compare=False)
    _need: Integers | None = field(default=None, compare=False)
    _notes: tuple[str, ...] = field(default=(), compare=False)
    roster: tuple[dict[str, Any], ...] = field(default=(), compare=False)
    _classes: dict[str, dict[str, Any]] | None = field(default=None, compare=False)

    @classmethod
    def _of(cls, facts: PlanFacts) -> Plan:
        plan, own = cls(), facts.own
        figures = own.figures._asdict()
        classes = figures.pop("classes")
        plan._set(
            forecast=facts.forecast,
            servers=own.servers,
            scheduled=own.scheduled,
            cost=own.cost,
            _overall=figures.pop("overall"),
            **figures,
            shifts=facts.shifts,
            lower_bound=facts.lower_bound,
            _quiet=None if facts.quiet is None else facts.quiet._asdict(),
            _busy=None if facts.busy is None else facts.busy._asdict(),
            _need=facts.need,
            _notes=facts.notes,
            roster=facts.roster,
            _classes=dict(classes),
        )
        return plan

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @property
    def overall(self) -> dict[str, Any]:
        """The figures over the whole forecast, and the overtime.

        Returns
        -------
        dict
            A new dictionary, whose keys are the names of the arrays and ``"overtime"``.

        Examples
        --------
        >>> import pyqueue as pq
        >>> hour = pq.Forecast(arrivals=[4], servers=[3], period=1, service_time=0.5)
        >>> round(pq.plan(hour).overall["wait_probability"], 3)
        0.131
        """
        means = {"servers": float(np.mean(self.servers)), "scheduled": float(np.mean(self.scheduled))}
        return means | self._overall

    @property
    def days(self) -> tuple[dict[str, Any], ...]:
        """The plan day by day.

        Returns
        -------
        tuple of dict
            For each day: the ``start`` of its first period, its ``arrivals`` and ``paid_hours``, each
            figure over the day, and ``meets_targets``. That is true if every period of the day meets
            its targets, and the day meets any that hold over a day.

        Examples
        --------
        >>> import pyqueue as pq
        >>> days = pq.Forecast(arrivals=[4, 9, 6, 2], servers=2, period="12 h", service_time=0.5)
        >>> [(day["start"], day["arrivals"], day["paid_hours"]) for day in pq.plan(days).days]
        [('day 1 00:00', 13.0, 48.0), ('day 2 00:00', 8.0, 48.0)]
        """
        from .report import days

        return days.rows(self._facts(whole=False))

    @property
    def classes(self) -> dict[str, dict[str, Any]]:
        """The figures of each priority class.

        Returns
        -------
        dict
            A new dictionary, from each class's name to its arrays by period and its ``"overall"``
            figures. It is empty if the forecast has no classes.

        Examples
        --------
        >>> import pyqueue as pq
        >>> pq.plan(pq.Forecast(arrivals=[4], servers=[3], period=1, service_time=0.5)).classes
        {}
        """
        return deepcopy(self._classes or {})

    def save(self, path: PathLike) -> None:
        """Save the report as a workbook, a page, data or text.

        Parameters
        ----------
        path : str or path-like
            Its suffix chooses the format: .xlsx, .html, .csv, .json or .txt. A workbook
            needs the `plan` extra, and a page's pictures the `plot` extra.

        Examples
        --------
        >>> import pyqueue as pq
        >>> day = pq.Forecast(arrivals=[4, 9, 6], servers=[3, 6, 3], period=1, service_time=0.5)
        >>> pq.plan(day).save("day.xlsx")
        >>> import openpyxl
        >>> openpyxl.load_workbook("day.xlsx").sheetnames
        ['Summary', 'Days', 'Periods']
        """
        formats.check(path)
        formats.save(self._document(), path)

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw the demand, the crew and the service against the clock.

        Parameters
        ----------
        path : str or path-like, optional
            Where to save the picture. It must end in .png, .svg or .pdf.

        Returns
        -------
        matplotlib.figure.Figure
            The picture.

        Examples
        --------
        >>> import pyqueue as pq
        >>> day = pq.Forecast(arrivals=[4, 9, 6], servers=[3, 6, 3], period=1, service_time=0.5)
        >>> figure = pq.plan(day).plot()
        >>> type(figure).__name__
        'Figure'
        """
        canvas.check(path)
        return canvas.render(self._document().pictures[0], path)

    @cached_property
    def _unranked(self) -> Unranked | None:
        try:
            return unranked.without_priorities(self.forecast, self.servers)
        except (InputError, SolverError) as error:  # as when too few people may work the shifts
            warn(f"the plan without priorities is left out, as it could not be made: {error}")
            return None

    @cached_property
    def _erlang(self) -> Staffing | None:
        if self.forecast.classes:  # Erlang's formulas have no priorities
            return None
        try:
            return comparison.erlang_staffing(self.forecast)
        except SolverError as error:  # a comparison that is out of reach must not hide the plan
            warn(f"Erlang's plan is left out, as it could not be evaluated: {error}")
            return None

    def _facts(self, whole: bool = True) -> PlanFacts:
        """Only the `whole` facts have Erlang's plan, or the one without priorities."""
        figures = Figures(*(getattr(self, name) for name in Figures._fields))
        quiet, busy = (None if day is None else Figures(**day) for day in (self._quiet, self._busy))
        own, erlang = (
            Staffing(self.servers, self.scheduled, self.cost, figures),
            self._erlang if whole else None,
        )
        return PlanFacts(
            self.forecast,
            own,
            erlang,
            quiet,
            busy,
            self.shifts,
            self.lower_bound,
            self._need,
            self._notes,
            self.roster,
            self._unranked if whole else None,
        )

    def _document(self, whole: bool = True) -> Document:
        from .report import summary

        return summary.document(self._facts(whole))

    def __repr__(self) -> str:
        return (
            f"<Plan: {len(self.servers):,} periods, {self.servers.min()} to {self.servers.max()} servers, "
            f"cost={self.cost:g}, error_bound={self.error_bound:.2g}, "
            f"meets_targets={self._overall['meets_targets']}>"
        )

    def __str__(self) -> str:
        return text.render(self._document())

    def _repr_html_(self) -> str:
        return page.for_notebook(self._document())
