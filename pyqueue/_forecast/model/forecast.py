"""A forecast: the arrivals expected in each period, and what the crew must achieve."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, ParamSpec

import numpy as np
from numpy.typing import ArrayLike

from ..._base import checks
from ..._base.errors import InputError
from ..._base.frozen import Flags, Floats, Integers
from ..._base.text import PathLike
from ..._models import staffing, units
from ..._models import targets as demands
from ..._models.base import ModelBase
from ..._models.keywords import checks_keywords
from ..._models.units import Duration
from ..._tables.timeline import Counts, Timeline
from . import class_keyword, entries, periods, placing, schedule_keyword, shift_keyword, tabled, team_keyword
from . import targets as target_keyword
from .class_keyword import CustomerClass
from .supply import Supply
from .targets import ForecastTargets
from .team_keyword import Team

P = ParamSpec("P")

MAX_FORECAST_ERROR = 0.5
MAX_CONCURRENCY = 1000

# The keywords that older pickles lack, with their defaults.
_ADDED: dict[str, Any] = {"volume": 1.0, "concurrency": 1.0, "teams": (), "classes": (), "schedule": None}


def _continues_a_copy(init: Callable[P, None]) -> Callable[P, None]:
    """Let `dataclasses.replace` keep the timeline of the original, and read a table only if asked to."""

    @wraps(init)
    def copying(*args: P.args, **keywords: P.kwargs) -> None:
        given: dict[str, Any] = keywords
        timeline, origin = given.pop("_timeline", None), given.pop("_origin", {})
        supplied = origin.get("supplied", {})
        unchanged = [key for key, value in supplied.items() if np.array_equal(given[key], value)]
        if timeline is not None and "table" in given:  # read like the old table, and in its place
            given |= origin.get("options", {}) | given | dict.fromkeys(("arrivals", "start", *unchanged))
        elif timeline is not None:
            still_true = origin if len(unchanged) == len(supplied) else origin | {"notes": ()}
            vars(args[0]).update(_timeline=timeline, _origin=still_true)
        init(*args, **keywords)

    return copying


@dataclass(frozen=True, eq=False, init=False)
class Forecast(ModelBase):
    """The arrivals expected in each period, for `plan` to staff.

    A duration is a number in `time_unit`, text such as "4 min", or a timedelta. Each keyword but `table`,
    `columns`, `where` and `date_format` is also an attribute, with durations in `time_unit`.

    Parameters
    ----------
    arrivals : array_like, optional
        The expected number of arrivals in each period, not a rate.
    volume : float or str, default: 1
        Multiplies the arrivals, as in 1.1 or "110%". The attribute `arrivals` stays as it was given.
    period : duration, optional
        The length of every period. A table needs it only if its rows do not show it.
    start : str, default: "00:00"
        The clock time of the first period, perhaps after a weekday or a date.
    table : path or DataFrame, optional
        A CSV, TSV or Excel file with a row for each period, in place of those three.
    columns : dict, optional
        The table's columns for ``start``, ``arrivals``, ``service_time`` and ``servers``, by header or by
        number from 1. A list is joined for ``start``, and added for the others.
    where : dict, optional
        Keeps the table's rows in which each named column has this value.
    date_format : str, optional
        A `strptime` format for the table's starts, where they could be read in two ways.
    service_time : duration or list of durations, optional
        The mean service time, for all periods or for each. It is needed unless the table has it.
    servers : array_like or path, optional
        A crew for each period, or a plan's CSV. `plan` then evaluates it instead of choosing one.
    schedule : Plan or path, optional
        A plan, or the CSV or workbook that one saved, perhaps edited. `plan` then evaluates its people with
        this forecast's shifts and shrinkage. The attribute holds its rows.
    patience : duration, optional
        The mean time after which a waiting customer gives up. By default no one does.
    targets : dict, optional
        The least ``service_level``, with its ``within``, and the most ``mean_wait``, ``wait_probability``,
        ``abandon_probability`` and ``utilisation``. They hold ``over`` each "period" (the default), "day",
        "week", or "all", and ``floor`` is a table of those that must still hold in every period.
    classes : list of dict, optional
        Priority classes, the most urgent first, each with a ``name``, its ``share`` of the arrivals, and
        its own ``targets``.
    shift_end : {"finish", "hand-over"}, default: "finish"
        Whether servers who leave finish their customers in overtime, or return them to the queue.
    cyclic : bool, default: False
        Whether the periods repeat for ever. Otherwise the queue starts empty.
    forecast_error : float, default: 0
        The standard deviation of a gamma factor, of mean 1, that multiplies all of a day's arrivals.
    shrinkage : float or list of float, default: 0
        The share of paid time that is not spent serving, for all periods or for each.
    concurrency : float, default: 1
        The customers whom one person serves at once, as in chat or nursing.
    shifts : list of dict, optional
        The shifts that people may work, each with a ``length``, and perhaps a ``name``, ``starts``,
        ``breaks``, ``cost``, ``min_people`` and ``max_people``.
    teams : list of dict, optional
        Who works the shifts in a forecast of up to a week. Each may have a ``name``, ``shifts``, ``people``
        or ``max_people``, ``days``, ``days_off_together`` and ``rest``.
    min_servers, max_servers : int or list of int, optional
        The smallest and the largest crew that `plan` may choose, for all periods or for each. A list of
        `min_servers` with `shifts` is a need to cover, and takes no arrivals, service time or targets.
    server_cost : float, default: 1
        The pay of one person per unit time.
    time_unit : str, default: "hour"
        The unit of every bare duration, and of the results.

    Examples
    --------
    >>> import pyqueue as pq
    >>> morning = pq.Forecast(
    ...     arrivals=[40, 80, 60], period="30 min", start="09:00", service_time="3 min",
    ...     targets={"service_level": "80%", "within": "20 s"},
    ... )
    >>> morning.period, morning.service_time
    (0.5, 0.05)
    """

    __module__ = "pyqueue"

    arrivals: Floats
    period: float
    start: str
    service_time: float | Floats | None  # None for a given need, or from `fit` without durations
    servers: Integers | None
    patience: float | None
    targets: ForecastTargets
    shift_end: str
    cyclic: bool
    forecast_error: float
    shrinkage: Any  # a float, or an array with one for each period
    shifts: tuple[dict[str, Any], ...]
    min_servers: Any  # an int or an array
    max_servers: Any  # an int, an array or None
    server_cost: float
    time_unit: str
    volume: float
    concurrency: float
    teams: tuple[dict[str, Any], ...]
    classes: tuple[dict[str, Any], ...]
    schedule: tuple[dict[str, Any], ...] | None
    _timeline: Timeline = field(repr=False)
    # Of a table: the "options" that read it, the keywords that it "supplied", "notes" on the reading, and the
    # other columns of a plan that is "fed_back". Of a "schedule": where it came from.
    _origin: dict[str, Any] = field(repr=False, compare=False)

    @_continues_a_copy
    @checks_keywords
    def __init__(
        self,
        *,
        arrivals: ArrayLike | None = None,
        volume: float | str = 1,
        period: Duration | None = None,
        start: str | datetime.time | datetime.date | None = None,
        table: PathLike | Any = None,
        columns: Mapping[str, str | int | Sequence[str | int]] | None = None,
        where: Mapping[str, Any] | None = None,
        date_format: str | None = None,
        service_time: Duration | Sequence[Duration] | Floats | None = None,
        servers: ArrayLike | PathLike | None = None,
        schedule: PathLike | Any = None,
        patience: Duration | None = None,
        targets: Mapping[str, Any] | None = None,
        classes: Sequence[Mapping[str, Any]] | None = None,
        shift_end: str = "finish",
        cyclic: bool = False,
        forecast_error: float | str = 0,
        shrinkage: float | str | Sequence[float | str] | Floats = 0,
        concurrency: float = 1,
        shifts: Sequence[Mapping[str, Any]] | None = None,
        teams: Sequence[Mapping[str, Any]] | None = None,
        min_servers: ArrayLike = 0,
        max_servers: ArrayLike | None = None,
        server_cost: float | str = 1,
        time_unit: str = "hour",
    ) -> None:
        unit = units.time_unit(time_unit) or "hour"
        self._set(
            time_unit=unit,
            cyclic=entries.flag("cyclic", cyclic),
            patience=staffing.customers(0, patience, 0, False, unit)["patience"],
            shift_end=checks.choice("shift_end", shift_end, ("finish", "hand-over")),
            server_cost=units.rate("server_cost", server_cost, unit, may_be_zero=True),
            volume=periods.volume(volume),
        )
        self._set(targets=target_keyword.checked(targets, unit, self.patience is not None))
        given: dict[str, Any] = {"arrivals": arrivals, "period": period, "start": start}
        given |= {"service_time": service_time, "servers": servers}
        options = tabled.checked_options(columns, where, date_format)
        given |= self._read_table(table, options, given)
        if checks.is_list(min_servers) and given["arrivals"] is None:
            given["arrivals"] = self._no_arrivals(min_servers, shifts)
        self._set_periods(given, date_format, may_lack_service=checks.is_list(min_servers))
        self._set_margins(forecast_error, shrinkage, concurrency)
        self._set_classes(classes)
        self._set_crew(min_servers, max_servers, shifts, teams)
        self._set_schedule(schedule, date_format)
        others = {"patience": patience, **demands.durations(targets)}
        for number, each in enumerate(classes if self.classes and classes else ()):
            others |= {
                f"classes[{number}].{key}": time
                for key, time in demands.durations(each.get("targets")).items()
            }
        self._review_durations(period, service_time, others)

    def _no_arrivals(self, need: Any, shifts: Any) -> Floats:
        """The arrivals of a forecast that only gives a need."""
        if not shifts or self.targets.floor:
            raise InputError(
                "arrivals: is missing; only a need to cover, which is a list of min_servers with shifts and "
                "no targets, can do without"
            )
        return np.zeros(len(checks.table("min_servers", list(need))))

    def _set_margins(self, forecast_error: Any, shrinkage: Any, concurrency: Any) -> None:
        error = units.share("forecast_error", forecast_error or 0)
        if error > MAX_FORECAST_ERROR:
            raise InputError(f"forecast_error: is {error:g}, past the limit of {MAX_FORECAST_ERROR:g}")
        at_once = checks.number("concurrency", concurrency, least=1)
        if at_once > MAX_CONCURRENCY:
            raise InputError(f"concurrency: is {at_once:g}, past the limit of {MAX_CONCURRENCY:,}")
        lost = periods.one_or_each("shrinkage", shrinkage, len(self.arrivals), periods.shrinkage)
        self._set(forecast_error=error, shrinkage=lost, concurrency=at_once)

    def _set_classes(self, classes: Any) -> None:
        has_patience = self.patience is not None
        self._set(
            classes=class_keyword.checked(
                classes, self.time_unit, has_patience, self.arrivals, self._timeline
            )
        )
        target_keyword.warn_of_idle_floor("targets", self.targets)
        for number, each in enumerate(self._classes):
            target_keyword.warn_of_idle_floor(f"classes[{number}].targets", each.targets)

    def _set_crew(self, min_servers: Any, max_servers: Any, shifts: Any, teams: Any) -> None:
        least, most = periods.crew_limits(min_servers, max_servers, self._timeline)
        self._set(min_servers=least, max_servers=most)
        self._set(shifts=shift_keyword.checked(shifts, self.time_unit, self._timeline))
        self._set(teams=team_keyword.checked(teams, self.time_unit, self.shifts, self._timeline))

    def _set_schedule(self, schedule: Any, date_format: str | None) -> None:
        """Read the schedule, and place it now, while its rows still have their numbers in the file."""
        self._set(schedule=None)
        if schedule is None:
            return
        if self.servers is not None:
            raise InputError("schedule: is given beside servers; keep one")
        read = schedule_keyword.read(schedule, bool(self.shifts), date_format)
        self._set(schedule=read.rows, _origin=self._origin | ({"schedule": read.note} if read.note else {}))
        self._set(_origin=self._origin | {"fed_back": tabled.fed_back(schedule, self._timeline, date_format)})
        placed = placing.place(self._site, read.rows, read.places)
        self._set(_placed=placed)
        placing.review(placed, self._timeline, self._expected, self._supply)

    def _read_table(self, table: Any, options: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
        """Read the table, if there is one, and return the keywords that it supplies."""
        if table is None:
            for key in filter(options.get, ("columns", "where")):  # date_format may be for a file of servers
                raise InputError(f"{key}: says how to read a table, but no table is given")
            return {}
        read = tabled.read(table, options, given, self.time_unit)
        origin = {
            "options": options,
            "supplied": read.keywords,
            "notes": read.notes,
            "fed_back": read.fed_back,
        }
        self._set(_timeline=read.timeline, _origin=origin)
        return read.keywords

    def _set_periods(self, given: dict[str, Any], date_format: str | None, may_lack_service: bool) -> None:
        """Check the keywords by period. A timeline from a table or an original is kept if it still fits."""
        unit, origin = self.time_unit, vars(self).get("_origin", {})
        arrivals, period = periods.arrivals(given["arrivals"]), periods.length(given["period"], unit)
        count, seconds = len(arrivals), period * units.SECONDS[unit]
        timeline: Timeline | None = vars(self).get("_timeline")
        if timeline is None or not timeline.fits(count, seconds, given["start"]):
            if timeline is not None and not timeline.is_regular:
                raise InputError(
                    "arrivals, period and start: must keep their count and values in a copy of a forecast "
                    "with gaps or a change of the clocks; give another table instead"
                )
            timeline = periods.timeline(given["start"], seconds, count)
        servers = given["servers"]
        if tabled.is_table(servers):
            read = tabled.read_servers(servers, timeline, date_format)
            servers = read.keywords["servers"]
            origin = origin | {"notes": (*origin.get("notes", ()), *read.notes), "fed_back": read.fed_back}
        service_time = None
        if given["service_time"] is not None or arrivals.any() or not may_lack_service:
            service_time = periods.service_time(given["service_time"], count, unit)
        self._set(
            arrivals=arrivals,
            period=period,
            start=timeline.first_label(),
            service_time=service_time,
            servers=periods.servers(servers, count),
            _timeline=timeline,
            _origin=origin,
        )
        if self.volume > 1:
            periods.check_arrivals("volume times arrivals", self._expected)
        periods.check_load(self._expected * self._service_times / period, timeline)

    def _review_durations(self, period: Any, service_time: Any, others: dict[str, Any]) -> None:
        """Look for a forgotten unit. A bare period is suspect only from 5 up, as it is often 1 hour."""
        unit = self.time_unit
        if service_time is None:
            service_time = datetime.timedelta(seconds=self._service_times.mean() * units.SECONDS[unit])
        elif checks.is_list(service_time):
            service_time = next(iter(service_time), None)
        load = float((self._expected * self._service_times).max() / self.period)
        self._review_units(unit, {"service_time": service_time, **others}, {}, load)
        if unit == "hour" and self.period >= 5 and period is not None and not units.typed("period", period):
            units.warn_of_forgotten_units({"period": period, "service_time": service_time}, unit)

    @property
    def _service_times(self) -> Floats:
        """The mean service time in each period. Without arrivals any time will do."""
        if self.service_time is None and not self.arrivals.any():
            return np.full(len(self.arrivals), self.period)
        if self.service_time is None:
            raise InputError(
                'service_time: is missing; add one with dataclasses.replace(forecast, service_time="4 min")'
            )
        return np.full(len(self.arrivals), self.service_time)

    @property
    def _expected(self) -> Floats:
        """The arrivals in each period, at this volume."""
        return self.arrivals * self.volume

    @property
    def _least(self) -> Counts:
        """The smallest crew in each period."""
        return np.full(len(self.arrivals), self.min_servers, np.int64)

    @property
    def _most(self) -> Counts:
        """The largest crew in each period."""
        most = periods.MAX_SERVERS if self.max_servers is None else self.max_servers
        return np.full(len(self.arrivals), most, np.int64)

    @cached_property
    def _supply(self) -> Supply:
        """The servers that people give in each period."""
        return Supply.of(np.full(len(self.arrivals), self.shrinkage), self.concurrency)

    @property
    def _classes(self) -> tuple[CustomerClass, ...]:
        return tuple(CustomerClass.of(each, len(self.arrivals), self.targets) for each in self.classes)

    @property
    def _teams(self) -> tuple[Team, ...]:
        return tuple(Team.of(each, self.shifts) for each in self.teams)

    @property
    def _has_targets(self) -> bool:
        """Whether anything must hold, for all arrivals or for a class."""
        return bool(self.targets.floor) or any(each.targets.floor for each in self._classes)

    @property
    def _covers_need(self) -> bool:
        """Whether the shifts have only to cover a list of `min_servers`."""
        return bool(np.ndim(self.min_servers) and self.shifts and not self._has_targets)

    @property
    def _open(self) -> Flags:
        """The periods in which a shift may lie. A need alone says nothing of closed time."""
        if self._covers_need and not self.arrivals.any():
            return np.ones(len(self.arrivals), bool)
        return (self.arrivals > 0) | (self._least > 0)

    @property
    def _site(self) -> placing.Site:
        return placing.Site(self._timeline, self.cyclic, self.shifts, self.time_unit, self.server_cost)

    @cached_property
    def _placed(self) -> placing.Placed | None:
        """The given schedule, on this forecast's periods."""
        return None if self.schedule is None else placing.place(self._site, self.schedule)

    @property
    def _reading(self) -> tuple[str, ...]:
        """Sentences that say what was read from files."""
        on_schedule = self._origin.get("schedule") if self.schedule is not None else None
        return (*self._origin.get("notes", ()), *filter(None, [on_schedule]))

    def __hash__(self) -> int:
        return hash((len(self.arrivals), self.period, self.start, self.targets))

    def __getstate__(self) -> dict[str, Any]:
        """The timeline and the targets are pickled as dicts, so that no pickle names their classes."""
        kept = {key: item for key, item in vars(self).items() if key not in ("_supply", "_placed")}
        return kept | {"_timeline": vars(self._timeline), "targets": self.targets.plain()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        rebuilt = {
            "_timeline": Timeline(**state["_timeline"]),
            "targets": ForecastTargets(state["targets"]),
        }
        self._set(**_ADDED | state | rebuilt)
