"""Refuses a table that mixes several queues, and says how to choose one."""

import json
from collections.abc import Mapping
from typing import Any

from .._base.errors import InputError
from . import columns, headers, numbers
from .table import Table


def refuse_several(table: Table, where: Mapping[str, Any]) -> None:
    """Refuse more than one value in a column of queues, unless `where` pools them with a list."""
    if any(isinstance(value, list) for value in where.values()):
        return
    for column in columns.fitting(table, "queue"):
        may_be_a_length = headers.key(table.headers[column]) == "queue" and numbers.is_numeric(table, column)
        names = {cell.casefold() for cell in set(table.cells(column)) if cell}
        if len(names) > 1 and not may_be_a_length:
            raise InputError(f"{table.name}: {advice(table, column)}")


def advice(table: Table, column: int) -> str:
    """The message for a column that parts a table into several queues."""
    first = json.dumps(next(filter(None, table.cells(column))), ensure_ascii=False)
    return (
        f"{table.title(column)} has {table.values(column)}, which may be several queues; "
        f"choose one with where = {{{table.spelling(column)} = {first}}}"
    )
