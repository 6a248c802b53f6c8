"""Reads the arguments that several commands share."""

from argparse import Namespace

from .._base.errors import InputError
from .._files.description import Description, describe
from .._report import canvas


def assignments(arguments: Namespace) -> list[tuple[str, str]]:
    """The key and the text of each `--set`."""
    pairs = []
    for assignment in arguments.set:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: must be KEY=VALUE, such as discount_rate=0.1")
        pairs.append((key.strip(), text.strip()))
    return pairs


def described(arguments: Namespace) -> Description:
    """What FILE says, with each `--set` applied. A bad `--plot` is refused first, before any long work."""
    if arguments.plot is not None:
        canvas.check(arguments.plot)
    description = describe(arguments.file, arguments.eps_last)
    for key, text in assignments(arguments):
        description = description.changed(key, text)
    return description
