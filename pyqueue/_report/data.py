"""JSON and CSV with every digit. A number that is not finite becomes null, or an empty cell."""

from __future__ import annotations

import csv
import json
import math
from dataclasses import fields
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from .document import Records

_ROWS_AT_ONCE = 50_000


def write_json(data: Any, out: TextIO) -> None:
    out.write(json.dumps(_plain(data), allow_nan=False) + "\n")


def write_csv(records: Records, out: TextIO) -> None:
    """Write a header and the rows. A list, a table or a flag within a record is written as JSON."""
    writer = csv.writer(out, lineterminator="\n")
    if isinstance(records, list):
        writer.writerow(records[0])
        writer.writerows(
            [json.dumps(item) if isinstance(item, list | dict | bool) else item for item in record.values()]
            for record in _plain(records)
        )
        return
    writer.writerow(records)
    for first in range(0, max(map(len, records.values())), _ROWS_AT_ONCE):
        pieces = (_finite(column[first : first + _ROWS_AT_ONCE]).tolist() for column in records.values())
        writer.writerows(zip(*pieces, strict=True))


def attributes(record: Any) -> dict[str, Any]:
    """The public fields of a dataclass."""
    return {field.name: getattr(record, field.name) for field in fields(record) if field.name[0] != "_"}


def _finite(array: NDArray[Any]) -> NDArray[Any]:
    if array.dtype.kind != "f" or (good := np.isfinite(array)).all():
        return array
    return np.where(good, array, np.array(None))


def _plain(item: Any) -> Any:
    if isinstance(item, dict):
        return {key: _plain(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [_plain(value) for value in item]
    if isinstance(item, np.ndarray):
        return _finite(item).tolist()
    return None if isinstance(item, float) and not math.isfinite(item) else item
