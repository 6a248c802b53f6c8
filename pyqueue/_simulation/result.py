"""The result of `simulate`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from .._base.frozen import Floats, Frozen
from .._base.text import PathLike
from .._report import formats, page, text
from .._report.document import Document
from . import report
from .estimates import NO_FIGURE, Estimate
from .facts import Context, SimulationFacts
from .figures import NAMES


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Simulation(Frozen):
    """What a rule or a plan delivered in simulation. `print` gives a summary, and `save` a file.

    Each figure is an `Estimate`, and is defined as in the `Result` or the `Plan` that was simulated.

    Attributes
    ----------
    cost : Estimate
        The long-run cost per unit time, even if the model discounts. For a plan, the pay in all.
    service_level, wait_probability, abandon_probability, loss_probability : Estimate
        Shares of all arrivals. The service level is NaN unless the model's targets have `within`.
    mean_wait, mean_in_system, utilisation : Estimate
        The mean wait of those let in, the mean number present, and the share of paid servers at work.
    availability : Estimate
        For `machine_repair`, the mean share of the machines that are running.
    overtime : Estimate
        For a plan, the time that servers spend on customers after their shifts, in all. It is 0 for a rule.
    wait_percentiles, time_in_system_percentiles : dict of int to Estimate
        The 50th, 90th, 95th and 99th percentiles over those let in. The wait ends when service first starts.
    periods : dict of str to Estimate
        For a plan, its six figures by period, as arrays. It is empty for a rule.
    days : tuple of dict
        For a replayed plan, what happened on each day of the records, in rows like those of `Plan.days`.
        A day meets the targets if they hold over all its arrivals.
    classes : dict
        For a plan with classes, each one's figures as in `Plan.classes`, but as estimates.
    fixed_crew : Simulation or None
        The same for the model's best fixed crew, on the same customers, if it has one.
    saving : Estimate or None
        The fixed crew's cost less this one.
    current : Simulation or None
        The same for the model's rule in use, on the same customers, if it has one.
    current_saving : Estimate or None
        The cost of the rule in use less this one.
    holds : dict of str to bool or None
        For each target and each saving: True if it holds, False if not, and None if the run cannot tell.
        In a replay it says what happened on the records. A class's target is under "class.target".
    crew : int or None
        The crew, if it is fixed.
    customers : int
        The number of customers from whom the figures come.
    settled : bool
        False if the queue is unstable, or was still drifting when the run reached its cap.

    Examples
    --------
    >>> import pyqueue as pq
    >>> calls = pq.ServerControl(arrival_rate=200, service_time="3 min", time_unit="hour",
    ...                          targets={"service_level": "80%", "within": "20 s"})
    >>> run = pq.simulate(pq.solve(calls), service=1.5)
    >>> run.crew, run.holds, round(run.service_level.exact, 3)
    (14, {'service_level': True}, 0.888)
    """

    __module__ = "pyqueue"

    # These fields are what a pickle holds. One added later needs a default in `__setstate__`.
    cost: Estimate[float]
    service_level: Estimate[float]
    wait_probability: Estimate[float]
    abandon_probability: Estimate[float]
    loss_probability: Estimate[float]
    mean_wait: Estimate[float]
    mean_in_system: Estimate[float]
    utilisation: Estimate[float]
    overtime: Estimate[float]
    wait_percentiles: dict[int, Estimate[float]]
    time_in_system_percentiles: dict[int, Estimate[float]]
    periods: dict[str, Estimate[Floats]]
    fixed_crew: Simulation | None
    saving: Estimate[float] | None
    holds: dict[str, bool | None]
    crew: int | None
    customers: int
    settled: bool
    _context: dict[str, Any] = field(compare=False)  # from `Context.plain`
    availability: Estimate[float]
    days: tuple[dict[str, Any], ...] = field(compare=False)  # NaN would make equal rows differ
    classes: dict[str, dict[str, Any]] = field(compare=False)
    current: Simulation | None
    current_saving: Estimate[float] | None

    __hash__ = None  # type: ignore[assignment]

    def __setstate__(self, state: dict[str, Any]) -> None:
        added = {
            "availability": NO_FIGURE,
            "days": (),
            "classes": {},
            "current": None,
            "current_saving": None,
        }
        self._set(**added | state)

    def _facts(self) -> SimulationFacts:
        figures = {name: getattr(self, name) for name in NAMES}
        fixed_crew, current = (
            None if run is None else run._facts() for run in (self.fixed_crew, self.current)
        )
        same = {name: getattr(self, name) for name in SimulationFacts._fields[2:-2]}
        return SimulationFacts(
            Context.of(self._context, figures), figures, **same, fixed_crew=fixed_crew, current=current
        )

    def _document(self) -> Document:
        return report.document(self._facts())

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
        >>> pq.simulate(pq.plan(day)).save("check.csv")
        >>> import pathlib
        >>> len(pathlib.Path("check.csv").read_text().splitlines())
        4
        """
        formats.check(path)
        formats.save(self._document(), path)

    def __repr__(self) -> str:
        figures = ", ".join(
            f"{name}={each.mean:.5g} +/- {each.half_width:.2g}"
            for name, each in (("cost", self.cost), ("mean_wait", self.mean_wait))
        )
        return f"<Simulation: {self.customers:,} customers, {figures}, holds={self.holds}>"

    def __str__(self) -> str:
        return text.render(self._document())

    def _repr_html_(self) -> str:
        return page.for_notebook(self._document())
