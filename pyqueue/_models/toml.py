"""Parses a model file's TOML, with keys in one spelling and syntax errors in plain words."""

import re
import tomllib
import unicodedata
from typing import Any

from .._checks import COMMA_ADVICE
from .._errors import InputError

_MAX_DEPTH = 16
_KEY = re.compile(r"""[ \t]*["']?([A-Za-z_][\w\- .]{0,60}?)["']?[ \t]*[=:]""")
_JOINED = re.compile(r"(?<![^\s\[])[+-]?(\d+,\d+|\d{1,3}(,\d{3})+)(?=,?(\s|\]|$))")
_HINTS = (
    (r"^\s*```", "remove the Markdown fence, ```, from the first and last lines"),
    (r"[\u201c\u201d\u2018\u2019]", 'use plain quotes, "like these"'),
    (r"^[^\[\]]*=[^\[\]]*\d,\d|\d,0\d|\d,\d+;", COMMA_ADVICE),
    (r"(?<![\w.])\.\d|\d\.(?!\d)", "a decimal point needs a digit on each side, as in 0.25 or 180.0"),
    (r"=\s*$", "the value is missing"),
    (r"=\s*[A-Za-z][\w -]*$", "put a word in quotes; nothing in a model file is computed"),
    (r"^[^=\[]*:", "write key = value"),
    (r"=.*\d\s*[*/^]\s*\d", "write the number itself; nothing in a model file is computed"),
)


def spelling(name: str) -> str:
    return re.sub(r"[-\s]", "_", unicodedata.normalize("NFKC", name).strip().lower())


def parse(text: str, name: str) -> dict[str, Any]:
    try:
        table: dict[str, Any] = _respelled(tomllib.loads(text), 0)
    except tomllib.TOMLDecodeError as error:
        raise InputError(name + _syntax_message(text, str(error))) from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{name}: not valid TOML: a number is too long, or lists are nested too deeply"
        ) from None
    return table


def parse_value(text: str) -> Any:
    """A value from the command line: TOML if it is that, and else the text."""
    try:
        return _respelled(tomllib.loads(f"value = {text}")["value"], 0)
    except (RecursionError, ValueError):
        return text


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


def _syntax_message(text: str, error: str) -> str:
    lines = [line.partition("#")[0].rstrip() for line in text.rstrip().split("\n")]
    found = re.search(r"at line (\d+)", error)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    key = next((match[1] for line in lines[number - 1 :: -1] if (match := _KEY.match(line))), None)
    cause = error.partition(" (at")[0].lower()
    if "overwrite" in cause:
        cause = "the key is given twice"
    else:
        cause = next(
            (hint for pattern, hint in _HINTS if re.search(pattern, lines[number - 1][:2000])), cause
        )
    return f", line {number}{f', {key}' if key else ''}: not valid TOML: {cause}"


def doubtful_commas(text: str) -> dict[str, tuple[int, str]]:
    """Lists like [0, 2,5, 4], which put a blank after some commas only: each key's line and number."""
    doubts, key = dict[str, tuple[int, str]](), ""
    for number, line in enumerate(text.split("\n"), 1):
        line = line.partition("#")[0].rstrip()
        if match := _KEY.match(line):
            key = spelling(match[1])
        if re.search(r"\d,[ \t]+[+-]?\d", line) and (joined := _JOINED.search(line)):
            doubts.setdefault(key, (number, joined.group()))
    return doubts
