"""Chooses the renderer, by the name of a format or by a file's suffix, and saves files."""

import io
import os
from typing import TextIO

from .._base import destination
from .._base.errors import InputError
from .._base.extras import require
from .._base.text import PathLike
from . import data, text
from .document import Document

SUFFIXES = (".xlsx", ".html", ".csv", ".json", ".txt")


def write(document: Document, form: str, out: TextIO) -> None:
    """Write a document as "text", "json" or "csv"."""
    if form == "json":
        data.write_json(document.json(), out)
    elif form == "csv":
        data.write_csv(document.csv(), out)
    else:
        out.write(text.render(document) + "\n")


def check(path: PathLike) -> str:
    """Refuse, before any long work, a report that could not be saved. Otherwise give its suffix."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path: must be a file name, not {type(path).__name__}")
    suffix = destination.check(path, "report", SUFFIXES)
    if suffix == ".xlsx":
        require("openpyxl", "plan", "workbooks need")
    return suffix


def save(document: Document, path: PathLike) -> None:
    """Save a document in the format that the suffix names."""
    suffix = check(path)
    if suffix == ".xlsx":
        from . import workbook

        destination.write(path, workbook.render(document))
    elif suffix == ".html":
        from . import page

        destination.write(path, page.render(document).encode("utf-8", "replace"))
    else:
        out = io.StringIO()
        write(document, suffix[1:], out)
        destination.write_text(path, out.getvalue())
