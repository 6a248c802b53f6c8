"""A document as HTML: a page that stands alone, with no script and no link, or a piece for a notebook."""

import base64
from collections.abc import Iterator
from html import escape
from itertools import groupby

from .. import __version__
from .._base.errors import warn
from .._base.extras import MissingExtra
from . import canvas, text
from .document import Answer, Cell, Column, Document, Picture, Section, Table, Verbatim

_LEFT = ' style="text-align:left"'
_STYLE = """
body { font: 15px/1.45 system-ui, "Segoe UI", sans-serif; color: #1c2430; background: #fff;
  max-width: 62rem; margin: 2rem auto; padding: 0 1.2rem }
h1 { font-size: 1.6rem; margin: 0 }
h2 { font-size: 1.1rem; margin: 1.7rem 0 .5rem; padding-bottom: .2rem; border-bottom: 1px solid #c9ced4;
  break-after: avoid }
p { margin: .35rem 0 }
.answer { font-size: 1.15rem; margin: .5rem 0 1rem }
.figures { display: flex; flex-wrap: wrap; gap: .6rem; margin: 0 0 1.2rem }
.figures div { flex: 1 1 5.5rem; max-width: 14rem; display: flex; flex-direction: column;
  justify-content: space-between; padding: .5rem .7rem; border: 1px solid #c9ced4; border-radius: 5px }
dt, footer, .statements th { color: #55606e; font-weight: normal }
dt, footer { font-size: .85rem }
dd { margin: 0; font-size: 1.3rem; font-weight: 600; color: #1f5fa8; white-space: nowrap }
img { width: 100%; height: auto }
pre { font: .85rem/1.35 ui-monospace, Consolas, monospace; margin: .5rem 0 }
pre, .wide { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: .4rem 0 }
th, td { padding: .15rem .7rem; text-align: right; vertical-align: top }
thead th { border-bottom: 1px solid #55606e; vertical-align: bottom }
.wide td { white-space: pre-wrap } .wide td:not([style]) { white-space: nowrap }
.wide tbody tr:nth-child(even) { background: #f2f5f8 }
.statements th, .statements td { text-align: left; padding-left: 0 }
.statements th { width: 15rem }
footer { margin-top: 2rem }
@page { margin: 15mm }
@media print { html { font-size: 12px } body { font-size: 1rem; margin: 0; padding: 0; max-width: none }
  tr, img, pre, .statements { break-inside: avoid } pre, .wide { overflow: visible }
  th, td { padding: .1rem .45rem } }
"""


def render(document: Document) -> str:
    """The whole page: the answer, the pictures, and then the parts."""
    lines = [
        "<!DOCTYPE html>",
        '<html lang="en">',
        '<head><meta charset="utf-8"/><meta name="viewport" content="width=device-width, initial-scale=1"/>',
        f"<title>{escape(document.title)}</title><style>{_STYLE}</style></head>",
        f"<body><h1>{escape(document.title)}</h1>",
        *_answer(document.answer),
    ]
    try:
        lines += [_picture(picture) for picture in document.pictures]
    except MissingExtra as missing:
        warn(f"the page is saved without its pictures: {missing}")
    for part in document.after_answer():
        lines += [f"<h2>{escape(part.title)}</h2>"] * bool(part.title)
        lines += _section(part) if isinstance(part, Section) else _table(part)
    return "\n".join([*lines, f"<footer>Made by pyqueue {__version__}</footer></body></html>"])


def _answer(answer: Answer) -> Iterator[str]:
    yield f'<p class="answer">{escape(answer.sentence)}</p>'
    yield '<dl class="figures">'
    for label, cell in answer.figures:
        yield f"<div><dt>{escape(_with_unit(label, cell))}</dt><dd>{escape(str(cell))}</dd></div>"
    yield "</dl>"


def _with_unit(label: str, holder: Cell | Column) -> str:
    """A duration is worded with its unit, so only another kind needs one in its label."""
    return f"{label} ({holder.unit})" if holder.unit and holder.kind != "duration" else label


def _picture(picture: Picture) -> str:
    data = base64.b64encode(canvas.as_png(picture)).decode()
    return f'<img alt="{escape(picture.title)}" src="data:image/png;base64,{data}"/>'


def _section(section: Section) -> Iterator[str]:
    if section.rows:
        yield '<table class="statements">'
        for label, statement in section.rows:
            yield f'<tr><th scope="row">{escape(label)}</th><td>{escape(statement)}</td></tr>'
        yield "</table>"
    for verbatim, notes in groupby(section.notes, lambda note: isinstance(note, Verbatim)):
        if verbatim:
            yield "<pre>" + escape("\n".join(map(str, notes))) + "</pre>"
            continue
        for note in notes:
            yield from _table(note) if isinstance(note, Table) else [f"<p>{escape(note)}</p>"]


def _table(table: Table) -> Iterator[str]:
    head, *body = _rows(table, [_with_unit(column.heading, column) for column in table.columns])
    yield f'<div class="wide"><table><thead>{head}</thead><tbody>'
    yield from body
    yield "</tbody></table></div>"
    yield from (f"<p>{escape(note)}</p>" for note in table.notes)


def _rows(table: Table, headings: list[str]) -> Iterator[str]:
    """The row of headings, and then those of the cells."""
    styles = [_LEFT * (column.kind == "text") for column in table.columns]
    for number, row in enumerate([headings, *table.rows()]):
        tag = "td" if number else "th"
        cells = (
            f"<{tag}{style}>{escape(str(cell))}</{tag}>" for cell, style in zip(row, styles, strict=True)
        )
        yield f"<tr>{''.join(cells)}</tr>"


def for_notebook(document: Document) -> str:
    """The parts alone, as plain tables that take the notebook's own style."""
    lines = []
    for are_sections, parts in groupby(document.parts, lambda part: isinstance(part, Section)):
        pieces = ["\n".join(_in_notebook(part)) for part in parts]
        lines += [
            f"<table>\n{piece}\n</table>" for piece in (["\n".join(pieces)] if are_sections else pieces)
        ]
    return "\n".join(lines)


def _in_notebook(part: Section | Table) -> Iterator[str]:
    """The rows that a part adds to a table."""
    if isinstance(part, Table):
        yield f"<caption{_LEFT}><b>{escape(part.title)}</b></caption>"
        yield from _rows(part, [column.heading for column in part.columns])
        span, notes = len(part.columns), escape("\n".join(part.notes))
    else:
        yield f'<tr><th colspan="2"{_LEFT}>{escape(part.title)}</th></tr>'
        yield from (f"<tr><td{_LEFT}>{escape(a)}</td><td{_LEFT}>{escape(b)}</td></tr>" for a, b in part.rows)
        span, notes = 2, escape("\n".join(text.note_lines(part)))
    if notes:
        yield f'<tr><td colspan="{span}"{_LEFT}><pre>{notes}</pre></td></tr>'
