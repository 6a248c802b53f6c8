"""The one kind of report: an answer, sections, tables of typed cells, and pictures.

A subject, such as a rule or a plan, builds a `Document` from figures that are already computed. A renderer
then turns it into one format: `text.py`, `page.py`, `workbook.py` or `data.py`.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from numpy.typing import NDArray

from . import words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Kind: TypeAlias = Literal[
    "text",  # free text, flush left
    "name",  # a short text that lines up like a number
    "moment",  # "08:30", "2026-03-02" or "2026-03-02 08:30", which a workbook holds as a time or a date
    "count",  # a whole number
    "number",  # shown to four digits
    "amount",  # a cost, shown to seven digits or to the cent
    "share",  # from 0 to 1, shown as a percentage
    "nines",  # a share that is close to 1, shown with more digits
    "duration",  # in the cell's unit of time, and shown in a unit that suits it
]
Records: TypeAlias = list[dict[str, Any]] | Mapping[str, NDArray[Any]]  # rows, or columns for a long table

_WORDINGS: dict[Kind, Callable[[Any], str]] = {
    "count": "{:,}".format,
    "number": words.figure,
    "amount": words.amount,
    "share": words.share,
    "nines": words.nines,
}


class Cell(NamedTuple):
    """A value and its kind. None and NaN stand for no value.

    The `unit` of a duration is its unit of time, such as "hour". Any other unit, such as "per day", is only
    named beside the value. `text` replaces the usual wording where a person reads the cell.
    """

    value: Any
    kind: Kind = "text"
    unit: str | None = None
    text: str | None = None

    @property
    def is_missing(self) -> bool:
        return self.value is None or (isinstance(self.value, float) and math.isnan(self.value))

    def __str__(self) -> str:
        if self.text is not None:
            return self.text
        if self.is_missing:
            return "" if self.kind == "text" else "-"
        if self.kind == "duration":
            return words.duration(self.value, self.unit)
        return _WORDINGS.get(self.kind, str)(self.value)


class Column(NamedTuple):
    """Values of one kind and unit. A value that is itself a `Cell` keeps its own.

    `heading` suits a narrow column of text. A workbook has room for the `title`, if there is one.
    """

    heading: str
    values: Sequence[Any] | NDArray[Any]
    kind: Kind = "text"
    unit: str | None = None
    title: str = ""

    def cells(self, most: int | None = None) -> Iterator[Cell]:
        """The cells from the top, or the first `most` of them, holding Python's own numbers."""
        values = self.values[:most]
        for value in values.tolist() if hasattr(values, "tolist") else values:
            yield value if isinstance(value, Cell) else Cell(value, self.kind, self.unit)


class Chart(NamedTuple):
    """A workbook's own chart of some of a table's columns, which are named by their headings."""

    title: str
    across: str
    lines: Sequence[str] = ()
    bars: Sequence[str] = ()


class Table(NamedTuple):
    """Columns of equal length. As a sheet of a workbook, its title is the sheet's name."""

    title: str
    columns: Sequence[Column]
    notes: Sequence[str] = ()
    charts: Sequence[Chart] = ()

    @property
    def length(self) -> int:
        return len(self.columns[0].values)

    def rows(self, most: int | None = None) -> Iterator[tuple[Cell, ...]]:
        return zip(*(column.cells(most) for column in self.columns), strict=True)


class Verbatim(str):
    """A line whose spaces matter, such as one of a map. Every format shows it in a font of fixed width."""

    __slots__ = ()


class Section(NamedTuple):
    """Labelled statements, and then notes: sentences, `Verbatim` lines and tables without titles."""

    title: str
    rows: Sequence[tuple[str, str]] = ()
    notes: Sequence[str | Table] = ()


class Picture(NamedTuple):
    """`draw` fills an empty matplotlib figure of this size. The title stands in for a picture not seen."""

    title: str
    inches: tuple[float, float]
    draw: Callable[["Figure"], None]


class Answer(NamedTuple):
    """What a page or a workbook opens with: the conclusion in a sentence or two, and a few key figures."""

    sentence: str
    figures: Sequence[tuple[str, Cell]] = ()


class Document(NamedTuple):
    """A whole report.

    `parts` are what is printed. A page has the answer and the pictures before them, and a workbook has the
    answer and the parts on its first sheet, and then the `sheets`. The last three fields can be long, so they
    are functions, which only arrange figures and never compute one.
    """

    title: str
    answer: Answer
    parts: Sequence[Section | Table]
    pictures: Sequence[Picture]
    sheets: Callable[[], Sequence[Table]]
    json: Callable[[], Any]
    csv: Callable[[], Records]

    def after_answer(self) -> list[Section | Table]:
        """The parts without any note that repeats the answer, for a format that has opened with it."""
        return [
            part._replace(notes=[note for note in part.notes if note != self.answer.sentence])
            if isinstance(part, Section)
            else part
            for part in self.parts
        ]
