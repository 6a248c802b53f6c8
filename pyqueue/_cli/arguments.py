"""Reads the arguments that several commands share, and delivers the answer that they ask for."""

import os
import sys
from argparse import Namespace

from .._base.errors import InputError
from .._files.description import Description, describe
from .._models import units
from .._report import canvas, formats
from .._report.document import Document
from .terminal import Progress

_TEXT_KEYS = {"where", "columns", "abandoned", "name"}


def assignments(arguments: Namespace) -> list[tuple[str, str]]:
    """The key and the text of each `--set`."""
    pairs = []
    for assignment in arguments.set:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: must be KEY=VALUE, such as discount_rate=0.1")
        refuse_change(key.strip(), text)
        pairs.append((key.strip(), text.strip()))
    return pairs


def refuse_change(key: str, text: str) -> None:
    """Refuse a value with a plus sign, unless it is a name or a cell's text, such as a dialling code."""
    if not _TEXT_KEYS & set(key.split(".")):
        units.refuse_plus(key, text)


def described(arguments: Namespace) -> Description:
    """What FILE says, with each `--set` applied. A bad `--plot` or `--output` is refused first."""
    if arguments.plot is not None:
        canvas.check(arguments.plot)
    if arguments.output is not None:
        formats.check(arguments.output)
    description = describe(arguments.file, arguments.eps_last)
    for key, text in assignments(arguments):
        description = description.changed(key, text)
    if arguments.output is not None:
        _spare_inputs(arguments, description)
    return description


def _spare_inputs(arguments: Namespace, description: Description) -> None:
    """Refuse to save over a file that the command reads, whether it is an argument or named in the model."""
    named = [os.path.join(description.folder, v) for v in description.table.values() if isinstance(v, str)]
    for path in [arguments.file, getattr(arguments, "log", None) or "", *named]:
        if (
            os.path.isfile(path)
            and os.path.isfile(arguments.output)
            and os.path.samefile(path, arguments.output)
        ):
            raise InputError(f"--output {arguments.output}: is an input of this command; choose another name")


def needs_comparisons(arguments: Namespace) -> bool:
    """Whether anything that was asked for shows more than CSV does, and so needs the slower comparisons."""
    return bool(arguments.format != "csv" or arguments.output or arguments.plot)


def save(document: Document, arguments: Namespace, state: Progress) -> None:
    """Write the files of `--plot` and `--output`."""
    if arguments.plot is not None:
        state.start("drawing")
        canvas.render(document.pictures[0], arguments.plot)
    if arguments.output is not None:
        state.start(f"saving {arguments.output}")
        formats.save(document, arguments.output)


def show(document: Document, arguments: Namespace) -> int:
    """Print the document as `--format` asks, and give the exit code."""
    formats.write(document, arguments.format, sys.stdout)
    return 0
