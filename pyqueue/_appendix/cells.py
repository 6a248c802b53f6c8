"""The numbers of the two printouts as cells: as the thesis's scan has them, and as we print them."""

import csv
import re
from itertools import zip_longest
from typing import NamedTuple

from .._base.data import thesis_fixtures

_SOLUTION_COLUMNS = {"appendix2": ["policy", "cost"], "appendix3": ["value_999", "value_1000", "policy"]}
_PARTS = ["parameters", "servers", "queue", "solution"]
_SCANS = {"appendix2": [*_PARTS, "iterations"], "appendix3": _PARTS}
_ROW_NAMES = "queue_size", "server_no"


class Cell(NamedTuple):
    table: str
    column: str
    row: str  # the queue size or the number of servers; empty for a number that stands alone

    def __str__(self) -> str:
        row_name = "server number" if self.column == "server_cost" else "queue size"
        return f"{self.table} {self.column}" + (f" at {row_name} {self.row}" if self.row else "")


def fixture_rows(name: str) -> list[dict[str, str]]:
    lines = (thesis_fixtures() / name).read_text("utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def scanned_cells() -> dict[Cell, str]:
    cells: dict[Cell, str] = {}
    for table, parts in _SCANS.items():
        for part in parts:
            rows = fixture_rows(f"{table}_{part}.csv")
            row_name = next((name for name in _ROW_NAMES if name in rows[0]), "")
            for column in rows[0]:
                if column != row_name:
                    cells |= {Cell(table, column, row.get(row_name, "")): row[column] for row in rows}
    return cells


def printed_cells(printouts: dict[str, str]) -> dict[Cell, str]:
    """Read the pages back, so that the audit covers what a reader sees: input goes by its printed heading."""
    cells: dict[Cell, str] = {}

    def add(cell: Cell, entry: str) -> None:
        entry = entry.strip().removesuffix(".")
        cells[cell] = f"{cells[cell]} and {entry}" if cell in cells else entry

    for table, text in printouts.items():
        columns: list[str] = []
        solved = False
        for line in map(str.strip, text.splitlines()):
            if re.fullmatch(r"\d[-\d. ]*", line):
                row, *entries = line.split()
                for column, entry in zip_longest(columns, entries, fillvalue=""):
                    add(Cell(table, column, row), entry)
            elif "=" in line:
                label, _, entry = line.partition("=")
                add(Cell(table, _name(label), ""), entry)
            elif line.startswith("SOLUTION"):
                columns, solved = _SOLUTION_COLUMNS[table], True
            elif not solved and (headings := list(map(_name, re.split("  +", line))))[0] in _ROW_NAMES:
                columns = headings[1:]
    return cells


def _name(heading: str) -> str:
    return "_".join(re.findall(r"\w+", heading.lower()))
