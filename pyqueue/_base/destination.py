"""Checks and writes the file that a report, a picture or a deck is saved in."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from .errors import InputError
from .text import PathLike


def check(path: PathLike, noun: str = "file", suffixes: Sequence[str] = ()) -> str:
    """Refuse a file that has none of the suffixes, or cannot be written. Give its suffix, in lower case."""
    name = os.fspath(path)
    if suffixes and not name.lower().endswith(tuple(suffixes)):
        raise InputError(f"{name}: a {noun}'s name must end in {', '.join(suffixes[:-1])} or {suffixes[-1]}")
    if not os.path.isdir(os.path.dirname(name) or "."):
        raise InputError(f"{name}: cannot be written: there is no such folder")
    if os.path.isfile(name) or os.path.isdir(name):
        with writing(name), open(name, "ab"):
            pass
    return name[name.rfind(".") :].lower()


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """Turn a failure to write this file into an `InputError`."""
    try:
        yield
    except OSError as error:
        locked = isinstance(error, PermissionError) and os.path.isfile(path)
        advice = "; if it is open in another program, such as Excel, close it" * locked
        raise InputError(f"{os.fspath(path)}: cannot be written: {error.strerror}{advice}") from None


def write(path: PathLike, contents: bytes) -> None:
    with writing(path):
        Path(path).write_bytes(contents)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8. A .csv file that is not ASCII gets a byte-order mark, which Excel needs."""
    marked = os.fspath(path).lower().endswith(".csv") and not text.isascii()
    with writing(path):
        Path(path).write_text(text, "utf-8-sig" if marked else "utf-8", "replace")
