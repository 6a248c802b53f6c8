"""Model files and decks, as keywords for a model's constructor. Nothing in a file is executed."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from .. import _checks
from .._appendix.deck import parse_deck
from .._errors import InputError
from .._text import PathLike, read_text
from . import Model, toml
from .decks import deck_keywords
from .station import RateControl, ServerControl, machine_repair
from .tandem import NoWaitingTandem, Station, Tandem

CONSTRUCTORS: dict[str, Callable[..., Model]] = {
    "server-control": ServerControl,
    "machine-repair": machine_repair,
    "rate-control": RateControl,
    "tandem": Tandem,
    "no-waiting-tandem": NoWaitingTandem,
}

_MODEL_KEY = re.compile(r"""^[ \t]*["']?(model|discount[-_]rate)["']?[ \t]*=""", re.I | re.M)


@dataclass(frozen=True)
class Description:
    """What a file says, before it is checked."""

    name: str
    table: dict[str, Any]
    doubts: dict[str, tuple[int, str]] = field(default_factory=dict)

    def changed(self, key: str, text: str) -> "Description":
        """With one value replaced; `stations.0.capacity` reaches into lists and tables."""
        path = [toml.spelling(part) for part in re.sub(r"\[(\d+)\]", r".\1", key).split(".")]
        try:
            table = _assigned(self.table, path, toml.parse_value(text))
        except InputError as error:
            raise InputError(f"{self.name}: {key}: {error}") from None
        return replace(self, name=f"{self.name}, with {key}={text}", table=table)

    def model(self) -> Model:
        try:
            model = _construct(dict(self.table))
        except InputError as error:
            hint = ""
            if doubt := self.doubts.get(str(error).partition(":")[0].rpartition(".")[2]):
                hint = f" (line {doubt[0]} has '{doubt[1]}': {_checks.COMMA_ADVICE})"
            raise InputError(f"{self.name}: {error}{hint}") from None
        for key, (line, number) in self.doubts.items():
            if not self._length_is_checked(key):
                raise InputError(
                    f"{self.name}, line {line}, {key}: '{number}' is ambiguous: {_checks.COMMA_ADVICE}; "
                    "if these are separate values, put a blank after each comma"
                )
        return model

    def _length_is_checked(self, key: str) -> bool:
        tables = [table for table in (self.table, *self.table.get("stations", ())) if key in table]
        if key == "server_cost" and not all("max_servers" in table for table in tables):
            return False
        return key in ("arrival_rate", "holding_cost", "server_cost") and not any(
            isinstance(table[key], dict) for table in tables
        )


def load(path: PathLike) -> Model:
    """Read a TOML model file or a card deck; `-` is standard input."""
    return describe(path).model()


def describe(path: PathLike, eps_last: bool = False) -> Description:
    name, text = read_text(path)
    if name.lower().endswith(".toml") or _MODEL_KEY.search(text):
        return Description(name, toml.parse(text, name), toml.doubtful_commas(text))
    return Description(name, {"model": "server-control", **deck_keywords(parse_deck(text, name, eps_last))})


def _construct(keywords: dict[str, Any]) -> Model:
    if "model" not in keywords:
        raise InputError(f"model: is missing; the choices are {', '.join(CONSTRUCTORS)}")
    given = keywords.pop("model")
    kind = toml.spelling(given).replace("_", "-") if isinstance(given, str) else ""
    if kind not in CONSTRUCTORS:
        raise InputError(f"model: {_checks.show(given)} is unknown; {_checks.nearest(kind, CONSTRUCTORS)}")
    if kind == "tandem" and "stations" in keywords:
        tables = keywords["stations"]
        if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            raise InputError("stations: must be one [[stations]] table for each station")
        keywords["stations"] = [_station(i, table) for i, table in enumerate(tables)]
    return CONSTRUCTORS[kind](**keywords)


def _station(i: int, table: dict[str, Any]) -> Station:
    for key in table.keys() & {"arrival_rate", "discount_rate", "lost_customer_cost"}:
        raise InputError(
            f"stations.{i}.{key}: belongs to the whole tandem; put it above the first [[stations]]"
        )
    try:
        return Station(**table)
    except InputError as error:
        raise InputError(f"stations.{i}.{error}") from None


def _assigned(item: Any, path: list[str], value: Any) -> Any:
    """A copy of `item` with `value` at `path`."""
    if not path:
        return value
    part, *rest = path
    if isinstance(item, dict):
        if rest and part not in item:
            raise InputError(f"there is no {part}; {_checks.nearest(part, item)}")
        return {**item, part: _assigned(item.get(part), rest, value)}
    if not _checks.is_list(item):
        raise InputError(f"{_checks.show(item)} has no part {part}")
    items = list(item)
    if not re.fullmatch(r"[0-9]{1,9}", part) or int(part) >= len(items):
        raise InputError(f"the index must be from 0 to {len(items) - 1}, not {part}")
    items[int(part)] = _assigned(items[int(part)], rest, value)
    return items
