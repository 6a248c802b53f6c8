"""The rows of `pyqueue sweep`."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._solver.solution import Crew
from . import policy, words
from .facts import Facts

_RUNS_SHOWN = 6


class Row(NamedTuple):
    """One value of the key. An unstable queue has only that."""

    setting: Any
    cost: float | None = None
    error_bound: float | None = None
    converged: bool = False
    fixed_crew: Crew | None = None
    saving: float | None = None
    mean_in_system: float | None = None
    mean_in_queue: float | None = None
    steps: list[Any] | None = None  # [state, new level] pairs; for a tandem, a list for each station
    steps_text: str = "the queue is unstable"
    crew_text: str = "-"

    def record(self, key: str) -> dict[str, Any]:
        names = [name for name in self._fields[1:] if not name.endswith("_text")]
        setting = str(self.setting) if self.setting == float("inf") else self.setting
        return {key: setting} | {name: getattr(self, name) for name in names}


def row(setting: Any, facts: Facts) -> Row:
    fixed, steady = facts.comparison, None if facts.long_run is None else facts.long_run.steady_state
    is_tandem = facts.solution.policy.ndim > 1
    curves = (
        [policy.own_queue(facts, i) for i in range(facts.solution.value.ndim)]
        if is_tandem
        else [facts.solution.policy]
    )
    steps = [[[int(x), curve[x].item()] for x in policy.steps(curve)] for curve in curves]
    return Row(
        setting,
        facts.solution.cost,
        facts.solution.error_bound,
        not facts.solution.failure,
        fixed.crew if fixed else None,
        fixed.saving if fixed else None,
        steady.mean_in_system if steady else None,
        steady.mean_in_queue if steady else None,
        steps if is_tandem else steps[0],
        "; ".join(_places(curve, _RUNS_SHOWN // len(curves)) for curve in curves),
        "+".join(f"{size:g}" for size in _each(fixed.crew)) if fixed else "-",
    )


def _places(curve: NDArray[Any], most: int) -> str:
    """`1-2, 4, 6, 11-15`: the states where the policy differs from the state below."""
    where = policy.steps(curve)
    runs = np.split(where, np.flatnonzero(np.diff(where) > 1) + 1) if len(where) else []
    parts = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    if len(parts) > most:
        parts[max(most - 1, 1) : -1] = ["..."]
    return ", ".join(parts) or "none"


def _each(crew: Any) -> tuple[float, ...]:
    return crew if isinstance(crew, tuple) else (crew,)


def as_text(key: str, rows: list[Row]) -> str:
    table = [(key, "cost", "fixed crew", "saving", "mean queue", "the policy steps at")]
    for r in rows:
        cost, saving = ("-" if x is None else words.amount(x) for x in (r.cost, r.saving))
        queue = "-" if r.mean_in_queue is None else words.figure(r.mean_in_queue)
        mark = "" if r.converged or r.cost is None else "  (NOT CONVERGED)"
        table.append((str(r.setting), cost, r.crew_text, saving, queue, r.steps_text + mark))
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "".join(
        "  ".join([*(cell.rjust(width) for cell, width in zip(line[:-1], widths, strict=False)), line[-1]])
        + "\n"
        for line in table
    )
