"""Finds the lists of a model file in which a comma may have split a number, and joins them again."""

import re
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations, product
from typing import Any, NamedTuple, TypeAlias

from .._base import splits
from . import toml

Path: TypeAlias = tuple[str | int, ...]

_TOKEN = re.compile(r"[\[\]{}]|[^\s,\[\]{}]+")
_TIGHT_COMMA = re.compile(r"\d,\d")


class Suspect(NamedTuple):
    path: Path  # of the list
    split: splits.Split
    line: int | None  # None on the command line

    @property
    def key(self) -> Path:
        """The path without a matrix's row."""
        path = self.path
        while path and isinstance(path[-1], int):
            path = path[:-1]
        return path


@dataclass
class _Brackets:
    start: int
    spans: list[tuple[int, int]] = field(default_factory=list)


def suspects(text: str) -> list[Suspect]:
    """Find the suspect numbers in a valid TOML text.

    Each is replaced by a marker, and the text parsed again, so that the parser tells the path to it.
    """
    text = toml.clocks_quoted(text)
    pieces, found, end, line = [], {}, 0, 1
    for start, stop, split in sorted(_splits_in(toml.masked(text))):
        line += text.count("\n", end, start)
        found[f"\0{start}"] = split, line
        pieces += [text[end:start], f'"\\u0000{start}"']
        end = stop
    if not found:
        return []
    marked = _strings(tomllib.loads("".join(pieces) + text[end:]), ())
    return [Suspect(path[:-1], *found[string]) for path, string in marked if string in found]


def other_readings(found: Sequence[Suspect]) -> Iterator[list[Suspect]]:
    """Sets of suspects to join together, smallest first.

    Keys of one table may fix each other's lengths, so all their subsets are tried. Of each key, either the
    first suspect in each row is joined, or all of them.
    """
    tables: dict[Path, dict[Path, list[Suspect]]] = {}
    for suspect in found:
        tables.setdefault(suspect.key[:-1], {}).setdefault(suspect.key, []).append(suspect)
    for keys in tables.values():
        choices = []
        for every in keys.values():
            firsts = list({each.path: each for each in reversed(every)}.values())[::-1]
            choices.append([firsts] if firsts == every else [firsts, every])
        for size in range(1, len(choices) + 1):
            for subset in combinations(choices, size):
                yield from ([each for chosen in picks for each in chosen] for picks in product(*subset))


def joined(item: Any, chosen: Sequence[Suspect], depth: int = 0) -> Any:
    """A copy of the table with each of these suspects as one number."""
    copy = dict(item) if isinstance(item, dict) else list(item)
    inside: dict[Any, list[Suspect]] = {}
    for suspect in chosen:
        if len(suspect.path) > depth:
            inside.setdefault(suspect.path[depth], []).append(suspect)
    for part, suspects_there in inside.items():
        copy[part] = joined(copy[part], suspects_there, depth + 1)
    for split in sorted((each.split for each in chosen if len(each.path) == depth), reverse=True):
        copy[split.first : split.last + 1] = [float(split.numbers[0])]
    return copy


def _splits_in(code: str) -> Iterator[tuple[int, int, splits.Split]]:
    if not _TIGHT_COMMA.search(code):
        return
    open_brackets = [_Brackets(0)]
    for match in _TOKEN.finditer(code):
        if match[0] in "[{":
            open_brackets.append(_Brackets(match.start()))
        elif match[0] not in "]}":
            open_brackets[-1].spans.append(match.span())
        else:
            closed = open_brackets.pop()
            spans = closed.spans
            open_brackets[-1].spans.append((closed.start, match.end()))
            if match[0] == "]":
                values = [code[start:stop] for start, stop in spans]
                gaps = [code[spans[i][1] : spans[i + 1][0]] for i in range(len(spans) - 1)]
                for split in splits.suspects(values, gaps):
                    if set(gaps[split.first : split.last]) == {","}:  # a blank is inside a date, or nothing
                        yield spans[split.first][0], spans[split.last][1], split


def _strings(item: Any, path: Path) -> Iterator[tuple[Path, str]]:
    if isinstance(item, str):
        yield path, item
    elif isinstance(item, dict):
        for key, value in item.items():
            yield from _strings(value, (*path, toml.spelling(key)))
    elif isinstance(item, list):
        for i, value in enumerate(item):
            yield from _strings(value, (*path, i))
