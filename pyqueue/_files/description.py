"""Model files, decks and tables, as keywords for a model's constructor. Nothing in a file is executed."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

from .._appendix.conversion import deck_keywords
from .._appendix.deck import parse_deck
from .._base import checks
from .._base.errors import InputError, naming, silenced, warn
from .._base.text import PathLike, name_of, plain_blanks, read_text
from .._models import Model
from .._models.repair import machine_repair
from .._models.station import RateControl, ServerControl
from .._models.tandem import NoWaitingTandem, Station, Tandem
from . import toml, toml_lists
from .toml_lists import Path, Suspect

if TYPE_CHECKING:
    from .._forecast.model.forecast import Forecast


def _forecast(**keywords: Any) -> "Forecast":
    from .._forecast.model.forecast import (
        Forecast,  # here, so that other models do not wait for the table reader
    )

    return Forecast(**keywords)


CONSTRUCTORS: dict[str, Callable[..., "Model | Forecast"]] = {
    "server-control": ServerControl,
    "machine-repair": machine_repair,
    "rate-control": RateControl,
    "tandem": Tandem,
    "no-waiting-tandem": NoWaitingTandem,
    "forecast": _forecast,
}

_ALTERNATIVES = (
    {"service_rate", "service_time"},
    {"repair_rate", "repair_time"},
    {"failure_rate", "failure_time"},
    {"capacity", "waiting_room"},
    {"arrivals", "table"},
    {"servers", "schedule"},
    {"people", "max_people"},
)
_FILE_KEYS = ("table", "servers", "schedule")  # of a forecast
_MAX_PARTS = 16
_MODEL_KEY = re.compile(r"""^[ \t]*["']?(model|include|discount[-_]rate)["']?[ \t]*=""", re.I | re.M)


@dataclass(frozen=True)
class Description:
    """What a file says, before it is checked. `is_table` marks a table that was given as the file.

    `old_period` is that of the arrivals which a table has replaced. It serves if the table shows none.
    """

    name: str
    table: dict[str, Any]
    suspects: tuple[Suspect, ...] = ()
    folder: str = ""
    is_table: bool = False
    old_period: Any = None

    @property
    def is_forecast(self) -> bool:
        """Whether this is for `plan`, and not for `solve`."""
        return _kind(self.table.get("model")) == "forecast"

    def changed(self, key: str, text: str) -> "Description":
        """With one value replaced; `stations.0.capacity` reaches into lists and tables."""
        parts = [toml.spelling(part) for part in re.sub(r"\[(\d+)\]", r".\1", key).split(".")]
        path = tuple(int(part) if re.fullmatch(r"[0-9]{1,9}", part) else part for part in parts)
        if parts[0] in ("where", "abandoned") and "." in key:  # the rest is one header, which may have points
            path = parts[0], toml.spelling(key.partition(".")[2])
        try:
            if len(path) > _MAX_PARTS:
                raise InputError(f"has over {_MAX_PARTS} parts, and no model has such a key")
            value = toml.parse_value(text)
            if key in _FILE_KEYS and self.is_forecast and self.folder and os.path.isfile(text):
                value = os.path.abspath(text)  # as a shell completes it, and not from the model's folder
            changed = self._with(path, value)
        except InputError as error:
            raise InputError(f"{self.name}: {key}: {error}") from None
        if re.fullmatch(r"0\d\d(\.\d*)?", text):  # a shell splits 25 000 into two of a sweep's values
            warn(f"{key}: '{text}' is read as a number of its own; leave out thousands separators")
        name = self.name if self.is_table else f"{self.name}, with {key}={text}"
        suspects = [each for each in self.suspects if each.path[: len(path)] != path]
        if isinstance(value, list | dict):
            found = toml_lists.suspects(toml.assignment(text))
            suspects += [Suspect(path + each.path[1:], each.split, None) for each in found]
        return replace(changed, name=name, suspects=tuple(suspects))

    def _with(self, path: Path, value: Any) -> "Description":
        """With `value` at `path`. A table that replaces the arrivals brings its own start and period."""
        table, old_period = _assigned(self.table, path, value), self.old_period
        if path == ("table",) and "arrivals" in self.table:
            table.pop("start", None)
            old_period = table.pop("period", None)
        return replace(self, table=table, old_period=old_period)

    def model(self) -> Model:
        """The model for `solve`. A forecast or a table is refused, with the command that takes it."""
        if self.is_table:
            from .._tables.logs import is_log

            if is_log(self.table["table"]):
                raise InputError(
                    f"{self.name}: is a log, not a model; make a forecast from it with "
                    f"pyqueue fit {self.name} --period 30min, and staff that with pyqueue plan"
                )
        if self.is_forecast:
            what = "a table, not a model" if self.is_table else "a forecast"
            raise InputError(f"{self.name}: is {what}; staff its periods with pyqueue plan")
        return cast(Model, self.built())

    def forecast(self) -> "Forecast":
        """The forecast for `plan`. Any other model is refused."""
        if _kind(self.table.get("model")) in CONSTRUCTORS and not self.is_forecast:
            raise InputError(
                f'{self.name}: has steady demand, and is for pyqueue solve; plan takes model = "forecast", '
                "or a table"
            )
        return cast("Forecast", self.built())

    def built(self) -> "Model | Forecast":
        """The model of any kind, unless joining numbers that a comma may have split gives a valid one too."""
        try:
            model = self._constructed(self.table)
        except InputError as error:
            if self.is_table and self.name in str(error):
                raise
            raise InputError(f"{self.name}: {error}{self._hint(str(error))}") from None
        if suspect := self._in_another_model():
            line = f", line {suspect.line}" if suspect.line else ""
            raise InputError(f"{self.name}{line}, {_dotted(suspect.key)}: {suspect.split.refusal()}")
        return model

    def _constructed(self, table: dict[str, Any]) -> "Model | Forecast":
        if self.old_period is not None and "period" not in table:
            try:
                with silenced():
                    _construct(self._located(table | {"schedule": None}))
            except InputError as error:
                if "period" in str(error):
                    table = table | {"period": self.old_period}
        return _construct(self._located(table))

    def _located(self, table: dict[str, Any]) -> dict[str, Any]:
        """A copy of these keywords, with the files that a forecast names taken from the model's folder."""
        names = {key: table.get(key) for key in _FILE_KEYS if self.is_forecast}
        for key, name in names.items():
            with naming(key):
                _check_file_name(name)
        return table | {
            key: os.path.join(self.folder, name)
            for key, name in names.items()
            if isinstance(name, str) and not name.isdigit()
        }

    def _in_another_model(self) -> Suspect | None:
        for chosen in toml_lists.other_readings(self.suspects):
            with suppress(InputError), silenced():
                self._constructed(toml_lists.joined(self.table, chosen))
                return chosen[0]
        return None

    def _hint(self, error: str) -> str:
        """A suspect in a key that the error names."""
        for suspect in self.suspects:
            if suspect.key and str(suspect.key[-1]) in error:
                place = f"line {suspect.line}" if suspect.line else _dotted(suspect.key)
                return f" ({place} {suspect.split.hint()})"
        return ""


def load(path: PathLike) -> Any:
    """Read a model from a TOML model file or a card deck.

    Parameters
    ----------
    path : str or path
        The file; ``-`` is standard input. A forecast's table is found from the model file's folder.

    Returns
    -------
    ServerControl, RateControl, Tandem, NoWaitingTandem or Forecast
        The model that the file's key ``model`` names. A deck gives a `ServerControl`.

    Examples
    --------
    >>> import pathlib
    >>> import pyqueue as pq
    >>> _ = pathlib.Path("desk.toml").write_text('''
    ... model = "server-control"
    ... arrival_rate = 4
    ... service_time = 0.5
    ... ''')
    >>> pq.load("desk.toml").service_rate
    2.0
    """
    return describe(path).built()


def describe(path: PathLike, eps_last: bool = False) -> Description:
    """What a model file, a deck or a table says. A file that is a valid deck is never taken for a table."""
    try:
        name, text = read_text(path)
    except InputError as error:
        return _as_table(path, None, error)
    plain = plain_blanks(text)
    if name.lower().endswith(".toml") or _MODEL_KEY.search(plain):
        own = _from_toml(path, name, plain)
        return _with_included(own) if "include" in own.table else own
    try:
        deck = parse_deck(text, name, eps_last)
    except InputError as error:
        return _as_table(path, text, error)
    return Description(name, {"model": "server-control", **deck_keywords(deck)})


def _from_toml(path: PathLike, name: str, text: str) -> Description:
    return Description(name, toml.parse(text, name), tuple(toml_lists.suspects(text)), os.path.dirname(path))


def _with_included(own: Description) -> Description:
    """With the keys of the model file that `include` names, wherever the file itself does not set them."""
    keys = dict(own.table)
    with naming(f"{own.name}: include"):
        given = keys.pop("include")
        if not isinstance(given, str):
            raise InputError(f"must be the name of a model file, not {checks.show(given)}")
        _check_file_name(given)
        name, text = read_text(path := os.path.join(own.folder or os.curdir * (given == "-"), given))
        if not (name.lower().endswith(".toml") or _MODEL_KEY.search(text)):
            raise InputError(f"{name} is no model file; a table of arrivals is named by the key table")
        other = _from_toml(path, name, plain_blanks(text))
        if "include" in other.table:
            raise InputError(f"{name} includes a file too, which is one step too many")
        table = replace(other, folder=os.path.abspath(other.folder))._located(other.table)
    merged = replace(own, table=table)
    for key in sorted(keys, key=lambda key: key != "table"):  # first, as it clears the period and the start
        merged = merged._with((key,), keys[key])
    suspects = [each._replace(line=None) for each in other.suspects if each.path[0] not in keys]
    return replace(merged, suspects=(*suspects, *own.suspects))


def _check_file_name(name: Any) -> None:
    r"""Refuse a name with a control character, which is what "data\new.csv" has in double quotes."""
    if isinstance(name, str) and any(letter < " " for letter in name):
        raise InputError(f"is read with a control character in it; {toml.BACKSLASH_ADVICE}")


def _as_table(path: PathLike, text: str | None, error: InputError) -> Description:
    """The forecast of a workbook, or of text that looks like a table. Any other file gets `error`."""
    from .._tables.sources import Text, is_workbook, looks_like_table

    if is_workbook(path) and os.path.isfile(path):
        return Description(name_of(path), {"model": "forecast", "table": path}, is_table=True)
    if text is None or not looks_like_table(name := name_of(path), text):
        raise error
    return Description(name, {"model": "forecast", "table": Text(name, text)}, is_table=True)


def _kind(given: Any) -> str:
    """A value of the key `model`, spelled as in `CONSTRUCTORS`."""
    return toml.spelling(given).replace("_", "-") if isinstance(given, str) else ""


def _construct(keywords: dict[str, Any]) -> "Model | Forecast":
    if "model" not in keywords:
        raise InputError(f"model: is missing; the choices are {', '.join(CONSTRUCTORS)}")
    given = keywords.pop("model")
    kind = _kind(given)
    if kind not in CONSTRUCTORS:
        raise InputError(f"model: {checks.show(given)} is unknown; {checks.nearest(kind, CONSTRUCTORS)}")
    if kind == "tandem" and "stations" in keywords:
        tables = keywords["stations"]
        if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            raise InputError("stations: must be one [[stations]] table for each station")
        keywords["stations"] = [_station(i, table) for i, table in enumerate(tables)]
    return CONSTRUCTORS[kind](**_public(keywords))


def _station(i: int, table: dict[str, Any]) -> Station:
    for key in table.keys() & {"arrival_rate", "discount_rate", "lost_customer_cost", "time_unit"}:
        raise InputError(
            f"stations.{i}.{key}: belongs to the whole tandem; put it above the first [[stations]]"
        )
    try:
        return Station(**_public(table))
    except InputError as error:
        raise InputError(f"stations.{i}.{error}") from None


def _public(keywords: dict[str, Any]) -> dict[str, Any]:
    """Constructors also take private keywords, from `dataclasses.replace`."""
    for key in keywords:
        if key.startswith("_"):
            raise InputError(f"{key}: is an unknown key; none begins with _ or -")
    return keywords


def _assigned(item: Any, path: Path, value: Any) -> Any:
    """A copy of `item` with `value` at `path`. A missing table is begun, and an alternative key dropped."""
    if not path:
        return value
    part, rest = path[0], path[1:]
    if isinstance(item, dict):
        key = str(part)
        if rest and key not in item and isinstance(rest[0], int):
            raise InputError(f"there is no {key}; {checks.nearest(key, item)}")
        kept = {other: entry for other, entry in item.items() if {key, other} not in _ALTERNATIVES}
        return kept | {key: _assigned(item.get(key, {}), rest, value)}
    if not checks.is_list(item):
        raise InputError(f"{checks.show(item)} has no part {part}")
    items = list(item)
    if not isinstance(part, int) or part >= len(items):
        raise InputError(f"the index must be from 0 to {len(items) - 1}, not {part}")
    items[part] = _assigned(items[part], rest, value)
    return items


def _dotted(path: Path) -> str:
    return ".".join(map(str, path))
