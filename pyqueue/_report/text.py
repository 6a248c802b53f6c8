"""A document as plain text, for a terminal."""

import textwrap

from .document import Document, Section, Table

_WIDTH = 79


def render(document: Document) -> str:
    """The parts, with a blank line between them and no newline at the end."""
    return "\n\n".join(
        "\n".join(_section(part) if isinstance(part, Section) else _table(part)) for part in document.parts
    )


def note_lines(section: Section) -> list[str]:
    """A section's notes, unwrapped. A blank line separates two tables."""
    lines, after_table = list[str](), False
    for note in section.notes:
        lines += [""] * after_table + _aligned(note) if isinstance(note, Table) else [note]
        after_table = isinstance(note, Table)
    return lines


def _section(section: Section) -> list[str]:
    body = [f"{label}: {text}" for label, text in section.rows] + note_lines(section)
    filled = (textwrap.fill(line, _WIDTH, initial_indent="  ", subsequent_indent="    ") for line in body)
    return [section.title, *filled]


def _table(table: Table) -> list[str]:
    lines = _aligned(table)
    return [table.title, *(f"  {line}".rstrip() for line in lines)] if table.title else lines


def _aligned(table: Table) -> list[str]:
    """The headings, the rows and the notes. Free text is flush left, and all else flush right."""
    columns = []
    for column in table.columns:
        texts = [column.heading, *map(str, column.cells())]
        width, pad = max(map(len, texts)), str.ljust if column.kind == "text" else str.rjust
        columns.append([pad(text, width) for text in texts])
    return [*("  ".join(row).rstrip() for row in zip(*columns, strict=True)), *table.notes]
