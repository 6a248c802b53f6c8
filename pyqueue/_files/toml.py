"""Parses a model file's TOML, with keys in one spelling and syntax errors in plain words."""

import re
import tomllib
import unicodedata
from itertools import pairwise
from typing import Any

from .._base.checks import COMMA_ADVICE
from .._base.errors import InputError
from .._base.text import plain_blanks, plain_signs

_MAX_DEPTH = 16
_KEY = re.compile(r"""[ \t]*["']?([A-Za-z_][\w\- .]{0,60}?)["']?[ \t]*[=:]""")
_TEXT = re.compile(
    r"""  \#[^\n]*+
        | "{3} (?: [^"\\]++ | \\. | "(?!"") )*+ "{0,5}  | '{3} (?: [^']++ | '(?!'{2}) )*+ '{0,5}
        | " (?: [^"\\\n]++ | \\[^\n] )*+ "?  | ' [^'\n]*+ '?  """,
    re.X | re.S,
)
# tomllib's time and memory grow with the square of a key's parts.
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{_MAX_DEPTH}}}")
BACKSLASH_ADVICE = r"text with backslashes needs single quotes, as in 'C:\data\calls.csv'"
_HINTS = (
    (r"^\s*```", "remove the Markdown fence, ```, from the first and last lines"),
    (r"\d['\u2019]\d{3}", COMMA_ADVICE),
    (r"[\u201c\u201d\u2018\u2019]", 'use plain quotes, "like these"'),
    (r"^[^\[\]]*=[^\[\]]*\d,\d|\d,0\d|\d,\d+;|\d \d{3}(?!\d)|\d\.\d{3}\.\d", COMMA_ADVICE),
    (r"(?<![\w.])\.\d|\d\.(?!\d)", "a decimal point needs a digit on each side, as in 0.25 or 180.0"),
    (r"=\s*$", "the value is missing"),
    (r"(?i)=\s*(true|false|yes|no|on|off)$", "write true or false, in small letters"),
    (r"=\s*[A-Za-z][\w -]*$", "put a word in quotes; nothing in a model file is computed"),
    (r"=\s*[\d.]+ ?(%|[A-Za-z]+)\s*([,}]|$)", 'put a number with a unit in quotes, as in "3 min" or "80%"'),
    (r"^[^=\[]*:", "write key = value"),
    (r"=.*\d\s*[*/^]\s*\d", "write the number itself; nothing in a model file is computed"),
)
# TOML 1.0 refuses 04:10. TOML 1.1 reads it as hours and minutes, but as a duration it is minutes and seconds.
_SHORT_CLOCK = re.compile(r"(?<=[=\[,])\s*+(\d{0,4}:\d\d)(?=[ \t]*+(?:[,\]}\r\n]|\Z))")


def spelling(name: str) -> str:
    return re.sub(r"[-\s]", "_", unicodedata.normalize("NFKC", name).strip().lower())


def masked(text: str) -> str:
    """The text with each character of a comment as a blank, and each of a string as a letter."""
    return _TEXT.sub(lambda found: (" " if found[0][0] == "#" else "s") * len(found[0]), text)


def clocks_quoted(text: str) -> str:
    """The text with quotes around each value such as 04:10, so that every version of TOML reads it alike."""
    if ":" not in text:
        return text
    cuts = [0, *(cut for found in _SHORT_CLOCK.finditer(masked(text)) for cut in found.span(1)), len(text)]
    return '"'.join(text[start:end] for start, end in pairwise(cuts))


def parse(text: str, name: str) -> dict[str, Any]:
    """The file's table, or an error that names the line and the key."""
    text = clocks_quoted(text)
    try:
        return _loaded(text)
    except tomllib.TOMLDecodeError as error:
        line, key, cause = _explained(text, str(error))
        raise InputError(f"{name}, line {line}{f', {key}' if key else ''}: not valid TOML: {cause}") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def assignment(text: str) -> str:
    """A value from the command line as a TOML file, whose key is `value`."""
    return clocks_quoted(f"value = {plain_blanks(plain_signs(text))}")


def parse_value(text: str) -> Any:
    """A value from the command line: TOML if it is that or opens a list or a table, and else the text."""
    source = assignment(text)
    try:
        table = _loaded(source)
    except tomllib.TOMLDecodeError as error:
        if text.lstrip().startswith(("[", "{")):
            raise InputError(f"not valid TOML: {_explained(source, str(error))[2]}") from None
        return {"true": True, "false": False}.get(text.lower(), text)
    if len(table) > 1:
        raise InputError("must be one value, but goes on to another key")
    return table["value"]


def _loaded(text: str) -> dict[str, Any]:
    if deep := _DEEP_KEY.search(masked(text)):
        line = text.count("\n", 0, deep.start()) + 1
        raise InputError(f"the key on line {line} has over {_MAX_DEPTH} parts, and no model has such a key")
    try:
        table: dict[str, Any] = _respelled(tomllib.loads(text), 0)
    except (tomllib.TOMLDecodeError, InputError):
        raise
    except (RecursionError, ValueError):
        raise InputError("not valid TOML: a number is too long, or lists are nested too deeply") from None
    return table


def _respelled(item: Any, depth: int) -> Any:
    if depth > _MAX_DEPTH:
        raise RecursionError
    if isinstance(item, list):
        return [_respelled(entry, depth + 1) for entry in item]
    if not isinstance(item, dict):
        return item
    table = {}
    for key, value in item.items():
        if spelling(key) in table:
            raise InputError(f"{spelling(key)}: is given twice")
        table[spelling(key)] = _respelled(value, depth + 1)
    return table


def _explained(text: str, error: str) -> tuple[int, str | None, str]:
    """The line, the key and the cause of a syntax error."""
    lines = [line.partition("#")[0].rstrip() for line in text.rstrip().split("\n")]
    found = re.search(r"at line (\d+)", error)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    key = next((match[1] for line in lines[number - 1 :: -1] if (match := _KEY.match(line))), None)
    cause = error.partition(" (at")[0].lower()
    if "overwrite" in cause:
        cause = "the key is given twice"
    elif _has_loose_backslash(text.split("\n")[number - 1]):
        cause = BACKSLASH_ADVICE
    elif not _reads_toml_1_1() and _ends_inside_table(masked(text), error):
        cause = "in TOML 1.0 a table in { } must end on the line where it begins; or give it a [heading]"
    elif not _reads_toml_1_1() and re.search(r",\s*}", masked(lines[number - 1])):
        cause = "TOML 1.0 allows no comma before the } of a table"
    else:
        cause = next(
            (hint for pattern, hint in _HINTS if re.search(pattern, lines[number - 1][:2000])), cause
        )
    return number, key, cause


def _has_loose_backslash(line: str) -> bool:
    """Whether text in double quotes on this line has a backslash, and is not valid as it stands."""
    for found in _TEXT.finditer(line):
        if found[0][0] == '"' and "\\" in found[0]:
            try:
                tomllib.loads(f"a = {found[0]}")
            except tomllib.TOMLDecodeError:
                return True
    return False


def _reads_toml_1_1() -> bool:
    """Whether this Python's parser lets a table in { } run over lines, and end in a comma."""
    try:
        return bool(tomllib.loads("a = {b = 1,\n}"))
    except tomllib.TOMLDecodeError:
        return False


def _ends_inside_table(code: str, error: str) -> bool:
    """Whether the parser stopped at the end of a line, with a { as the innermost open bracket."""
    place = re.search(r"at line (\d+), column (\d+)", error)
    if not place:
        return False
    lines, column = code.split("\n")[: int(place[1])], int(place[2]) - 1
    if lines[-1][column:].strip():
        return False
    depth = 0
    for bracket in reversed(re.findall(r"[\[\]{}]", "".join(lines))):
        depth += 1 if bracket in "]}" else -1
        if depth < 0:
            return bool(bracket == "{")
    return False
