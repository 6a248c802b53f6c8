"""JSON and CSV with every digit. A number that is not finite becomes null, or an empty cell."""

import csv
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from .._appendix.programs import PolicyImprovementResult, SuccessiveApproximationResult
    from .facts import Facts

_ROWS_AT_ONCE = 50_000


def write_json(data: Any, out: TextIO) -> None:
    out.write(json.dumps(_plain(data), allow_nan=False) + "\n")


def write_csv(header: Iterable[str], rows: Iterable[Iterable[Any]], out: TextIO) -> None:
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)


def write_records(records: list[dict[str, Any]], out: TextIO) -> None:
    """CSV of records whose values may be lists, written as JSON, or missing."""
    cells = [
        [
            json.dumps(item) if isinstance(item, list | dict | bool) else item
            for item in _plain(record).values()
        ]
        for record in records
    ]
    write_csv(records[0], cells, out)


def write_columns(columns: Mapping[str, NDArray[Any]], out: TextIO) -> None:
    def rows() -> Iterator[tuple[Any, ...]]:
        for first in range(0, len(columns["value"]), _ROWS_AT_ONCE):
            yield from zip(
                *(c[first : first + _ROWS_AT_ONCE].tolist() for c in columns.values()), strict=True
            )

    write_csv(columns, rows(), out)


def _plain(item: Any) -> Any:
    if isinstance(item, dict):
        return {key: _plain(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [_plain(value) for value in item]
    if isinstance(item, np.ndarray):
        return item.tolist()
    return None if isinstance(item, float) and not math.isfinite(item) else item


def _attributes(record: Any) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in fields(record) if field.name[0] != "_"}


def result_data(facts: "Facts") -> dict[str, Any]:
    solution, long_run = facts.solution, facts.long_run
    return {
        "policy": solution.policy,
        "value": solution.value,
        "iterations": solution.iterations,
        "converged": not solution.failure,
        "error_bound": solution.error_bound,
        "average_cost": long_run.average_cost if long_run else None,
        "steady_state": _attributes(long_run.steady_state) if long_run else None,
        "fixed_crew": facts.comparison._asdict() if facts.comparison else None,
    }


def result_columns(facts: "Facts") -> dict[str, NDArray[Any]]:
    shape = facts.solution.value.shape
    if facts.solution.policy.ndim == 1:
        columns = {"state": np.arange(shape[0]), "policy": facts.solution.policy}
    else:
        columns = {f"x{i + 1}": x.ravel() for i, x in enumerate(np.indices(shape))}
        columns |= {f"policy{i + 1}": facts.solution.policy[..., i].ravel() for i in range(len(shape))}
    probability = (
        np.full(shape, None) if facts.long_run is None else facts.long_run.steady_state.probabilities
    )
    return columns | {"value": facts.solution.value.ravel(), "probability": probability.ravel()}


def appendix_data(result: "PolicyImprovementResult | SuccessiveApproximationResult") -> dict[str, Any]:
    history = getattr(result, "history", None)
    return _attributes(result) | ({"history": [step._asdict() for step in history]} if history else {})


def appendix_columns(
    result: "PolicyImprovementResult | SuccessiveApproximationResult",
) -> dict[str, NDArray[Any]]:
    arrays = {name: item for name, item in _attributes(result).items() if isinstance(item, np.ndarray)}
    return {"state": np.arange(len(result.value)), **arrays}
