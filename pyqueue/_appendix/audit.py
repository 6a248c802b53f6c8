"""Compares the printouts, cell by cell and by exact equality, with the thesis tables as scanned.

A cell either matches the scan, or an erratum gives both the scanned and the computed text.
Anything else is a failure, and so is an erratum that no cell needs.
"""

import csv
import re
from dataclasses import dataclass
from typing import NamedTuple

from .._backend import Backend, use_fortran
from .._data import thesis_fixtures
from .._errors import silenced
from .deck import Deck, parse_deck
from .printout import printout
from .programs import Arithmetic, policy_improvement, successive_approximation


class Cell(NamedTuple):
    table: str
    column: str
    queue_size: str

    def __str__(self) -> str:
        return f"{self.table} {self.column}" + (
            f" at queue size {self.queue_size}" if self.queue_size else ""
        )


class Erratum(NamedTuple):
    scanned: str
    computed: str
    kind: str


_COLUMNS = {"appendix2": ("policy", "cost"), "appendix3": ("value_999", "value_1000", "policy")}
_TITLES = {
    ("appendix2", "policy"): "Appendix II, policy",
    ("appendix2", "cost"): "Appendix II, cost",
    ("appendix2", "iteration_number"): "Appendix II, iteration number",
    ("appendix3", "value_999"): "Appendix III, sweep 999",
    ("appendix3", "value_1000"): "Appendix III, sweep 1000",
    ("appendix3", "policy"): "Appendix III, policy",
}


@dataclass(frozen=True)
class Audit:
    matched: list[Cell]
    explained: dict[Cell, Erratum]
    failures: dict[Cell, str]

    def counts(self, table: str, column: str) -> tuple[int, ...]:
        """Matched, explained and failed cells of one column."""
        groups = self.matched, self.explained, self.failures
        return tuple(sum(cell[:2] == (table, column) for cell in group) for group in groups)

    def __str__(self) -> str:
        lines = [
            "AUDIT AGAINST THE THESIS TABLES",
            "",
            "Cells that the errata explain as misreads of the scan:",
        ]
        lines += [
            f"  {cell!s:<40}scanned {scanned:>12}, computed {computed:>12}  ({kind})"
            for cell, (scanned, computed, kind) in self.explained.items()
        ]
        row = "{:<32}{:>9}{:>11}{:>13}".format
        lines += ["", row("column", "matched", "explained", "unexplained")]
        lines += [row(title, *self.counts(*column)) for column, title in _TITLES.items()]
        lines += [row("total", len(self.matched), len(self.explained), len(self.failures)), ""]
        lines += [f"{cell}: {cause}" for cell, cause in self.failures.items()]
        lines.append(
            "FAILED: the printouts and the thesis differ as listed above."
            if self.failures
            else "PASSED: every cell equals the scan or its erratum (the errata are model-labelled)."
        )
        return "\n".join(lines) + "\n"


def thesis_deck(table: str) -> Deck:
    return parse_deck((thesis_fixtures() / f"{table}.deck").read_text("utf-8"), f"{table}.deck")


def thesis_printouts(arithmetic: Arithmetic = "univac", backend: Backend | None = None) -> dict[str, str]:
    backend = "fortran" if use_fortran(backend) else "python"
    second, third = thesis_deck("appendix2"), thesis_deck("appendix3")
    improved = policy_improvement(second, arithmetic=arithmetic, backend=backend)
    with silenced():  # it ended at the cap in 1982 too
        approximated = successive_approximation(third, arithmetic=arithmetic, backend=backend)
    return {"appendix2": printout(second, improved), "appendix3": printout(third, approximated)}


def _rows(name: str) -> list[dict[str, str]]:
    lines = (thesis_fixtures() / name).read_text("utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def scanned_cells() -> dict[Cell, str]:
    cells = {
        Cell(table, column, row["queue_size"]): row[column]
        for table, columns in _COLUMNS.items()
        for column in columns
        for row in _rows(f"{table}_solution.csv")
    }
    (row,) = _rows("appendix2_iterations.csv")
    return cells | {Cell("appendix2", "iteration_number", ""): row["iteration_number"]}


def read_errata() -> dict[Cell, Erratum]:
    return {
        Cell(row["table"], row["column"], row["queue_size"]): Erratum(
            row["scanned"], row["computed"], row["kind"]
        )
        for row in _rows("errata.csv")
    }


def printed_cells(printouts: dict[str, str]) -> dict[Cell, str]:
    """Read the solution pages back, so that the audit covers the digits that a reader sees."""
    cells = {}
    for table, text in printouts.items():
        for line in text.rpartition("\f")[2].splitlines():
            if re.fullmatch(r" *\d[-\d. ]*", line):
                queue_size, *entries = line.split()
                for column, entry in zip(_COLUMNS[table], entries, strict=True):
                    cells[Cell(table, column, queue_size)] = entry.removesuffix(".")
            elif "ITERATION NUMBER" in line:
                cells[Cell(table, "iteration_number", "")] = line.partition("=")[2].strip()
    return cells


def audit(printouts: dict[str, str], errata: dict[Cell, Erratum]) -> Audit:
    scanned, printed = scanned_cells(), printed_cells(printouts)
    result = Audit([], {}, {})
    for cell in scanned | printed | errata:
        pair, erratum = (scanned.get(cell), printed.get(cell)), errata.get(cell)
        if pair[0] == pair[1] and erratum:
            result.failures[cell] = "has an erratum that is not needed"
        elif pair[0] == pair[1]:
            result.matched.append(cell)
        elif erratum and erratum[:2] == pair:
            result.explained[cell] = erratum
        else:
            result.failures[cell] = f"scanned {pair[0] or 'nothing'}, computed {pair[1] or 'nothing'}"
    return result
