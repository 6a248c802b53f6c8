"""Reads a text file however it was saved. Decks and model files both come through here."""

import codecs
import gzip
import io
import os
import re
import sys
import zlib
from itertools import islice
from typing import BinaryIO, TypeAlias

from .errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

MAX_BYTES = 200_000_000
_PIECE = 1 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_BLANKS = re.compile("[\f\v\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_COLOUR = re.compile(r"\x1b\[[\d;]*[mK]")  # as in text saved from a terminal
_PLAIN = str.maketrans({"\u2212": "-", "\ufeff": None, "\u200b": None})


def name_of(path: PathLike) -> str:
    return "standard input" if path == "-" else os.fspath(path)


def read_text(path: PathLike) -> tuple[str, str]:
    """The name to use in messages, and the text. The path `-` is standard input, and gzip is unpacked."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path: must be a file name, not {type(path).__name__}")
    name = name_of(path)
    try:
        if path == "-":
            data = _read(sys.stdin.buffer)
        else:
            with open(path, "rb") as file:
                data = _read(file)
        if data.startswith(b"\x1f\x8b"):
            data = _read(gzip.GzipFile(fileobj=io.BytesIO(data)))
    except (OSError, ValueError, EOFError, zlib.error) as error:
        raise InputError(f"{name}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{name}: the file is past the limit of {MAX_BYTES:,} bytes")
    return name, decode(data, name)


def _read(file: BinaryIO | gzip.GzipFile) -> bytes:
    """Read until the end or just past the limit, in pieces: one call would reserve the whole limit."""
    pieces = iter(lambda: file.read(_PIECE), b"")
    return b"".join(islice(pieces, MAX_BYTES // _PIECE + 1))


def decode(data: bytes, name: str) -> str:
    """Text with plain newlines and minus signs, and no byte-order mark, colour or final Ctrl-Z."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) // 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    if encoding and len(data) % 2:
        data = data.removesuffix(b"\x1a")
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{name}: not a text file, or damaged {encoding.upper()}") from None
        # Numbers and keys are ASCII in every legacy code page, so a wrong choice spoils only remarks.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.rstrip("\x1a\0\r\n") + "\n"
    if "\0" in text:
        raise InputError(f"{name}: not a text file; save it as plain text")
    text = re.sub(r"\r+\n", "\n", text) if "\r\r" in text else text.replace("\r\n", "\n")  # which is faster
    return plain_signs(_COLOUR.sub("", text.replace("\r", "\n")))


def plain_signs(text: str) -> str:
    return text if text.isascii() else text.translate(_PLAIN)


def plain_blanks(text: str) -> str:
    """`decode` leaves this to its callers, because a thin space may be a sign of a split number."""
    return _OTHER_BLANKS.sub(" ", text)
