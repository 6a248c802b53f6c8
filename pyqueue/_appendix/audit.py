"""Compares the printouts, cell by cell and by exact equality, with the thesis tables as scanned.

A cell either matches the scan, or an erratum gives both the scanned and the computed text, and a kind
that is true of them. Anything else is a failure, and so is an erratum that no cell needs.
"""

import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from .._base.backend import Backend, use_fortran
from .._base.data import thesis_fixtures
from .._base.errors import silenced
from .cells import Cell, fixture_rows, printed_cells, scanned_cells
from .deck import Deck, parse_deck
from .printout import printout
from .programs import Arithmetic, policy_improvement, successive_approximation


class Erratum(NamedTuple):
    scanned: str
    computed: str
    kind: str


_TABLES = {"appendix2": "Appendix II", "appendix3": "Appendix III"}
_TITLES = {"value_999": "sweep 999", "value_1000": "sweep 1000"}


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
            f"  {cell!s:<42}scanned {scanned:>12}, computed {computed:>12}  ({kind})"
            for cell, (scanned, computed, kind) in self.explained.items()
        ]
        row = "{:<32}{:>9}{:>11}{:>13}".format
        lines += ["", row("column", "matched", "explained", "unexplained")]
        counts = [Counter(map(_title, group)) for group in (self.matched, self.explained, self.failures)]
        titles = dict.fromkeys(map(_title, [*scanned_cells(), *self.failures]))
        lines += [row(title, *(count[title] for count in counts)) for title in titles]
        lines += [row("total", len(self.matched), len(self.explained), len(self.failures)), ""]
        lines += [f"{cell}: {cause}" for cell, cause in self.failures.items()]
        lines.append(
            "FAILED: the printouts and the thesis differ as listed above."
            if self.failures
            else "PASSED: every cell equals the scan or its erratum (the errata are model-labelled)."
        )
        return "\n".join(lines) + "\n"


def _title(cell: Cell) -> str:
    """The line of the summary that counts a cell."""
    column = cell.column if cell.row or cell.column == "iteration_number" else "parameters"
    return f"{_TABLES.get(cell.table, cell.table)}, {_TITLES.get(column, column.replace('_', ' '))}"


def thesis_deck(table: str) -> Deck:
    return parse_deck((thesis_fixtures() / f"{table}.deck").read_text("utf-8"), f"{table}.deck")


def thesis_printouts(arithmetic: Arithmetic = "univac", backend: Backend | None = None) -> dict[str, str]:
    backend = "fortran" if use_fortran(backend) else "python"
    second, third = thesis_deck("appendix2"), thesis_deck("appendix3")
    improved = policy_improvement(second, arithmetic=arithmetic, backend=backend)
    with silenced():  # it ended at the cap in 1982 too
        approximated = successive_approximation(third, arithmetic=arithmetic, backend=backend)
    return {"appendix2": printout(second, improved), "appendix3": printout(third, approximated)}


def read_errata() -> dict[Cell, Erratum]:
    return {
        Cell(row["table"], row["column"], row["queue_size"]): Erratum(
            row["scanned"], row["computed"], row["kind"]
        )
        for row in fixture_rows("errata.csv")
    }


def _describes(erratum: Erratum, above: str | None) -> bool:
    """Whether the kind is true of the two texts, and of the scan's cell above if it names a pattern."""
    scanned, computed, kind = erratum
    misread, colon, pattern = kind.partition(": ")
    true = [f"{computed} read as {scanned}"]
    if len(scanned) == len(computed):
        true.append("; ".join(f"{a} read as {b}" for a, b in zip(computed, scanned, strict=True) if a != b))
    if not colon:
        return misread in true
    step = re.fullmatch(r"the row above (?:again|less (\d+))", pattern)
    return bool(misread in true and step and above and float(above) - int(step[1] or 0) == float(scanned))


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
            above = scanned.get(cell._replace(row=str(int(cell.row) - 1))) if cell.row else None
            if _describes(erratum, above):
                result.explained[cell] = erratum
            else:
                result.failures[cell] = (
                    f"scanned {erratum.scanned}, computed {erratum.computed}, "
                    f"which the erratum's kind {erratum.kind!r} does not describe"
                )
        else:
            result.failures[cell] = f"scanned {pair[0] or 'nothing'}, computed {pair[1] or 'nothing'}"
    return result
