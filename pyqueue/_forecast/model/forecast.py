"""A forecast: the arrivals expected in each period, and what the crew must achieve."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, ParamSpec

import numpy as np
from numpy.typing import ArrayLike

from ..._base import checks
from ..._base.errors import InputError, warn
from ..._base.frozen import Floats, Integers
from ..._base.text import PathLike
from ..._models import staffing, units
from ..._models import targets as demands
from ..._models.base import ModelBase
from ..._models.keywords import checks_keywords
from ..._models.targets import Targets
from ..._models.units import Duration
from ..._tables.timeline import Timeline
from . import periods, shift_keyword, tabled

P = ParamSpec("P")

MAX_FORECAST_ERROR = 0.5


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
    patience : duration, optional
        The mean time after which a waiting customer gives up. By default no one does.
    targets : dict, optional
        What must hold in every period: the least ``service_level``, with its ``within``, and the most
        ``mean_wait``, ``wait_probability``, ``abandon_probability`` and ``utilisation``.
    shift_end : {"finish", "hand-over"}, default: "finish"
        Whether servers who leave finish their customers in overtime, or return them to the queue.
    cyclic : bool, default: False
        Whether the periods repeat for ever. Otherwise the queue starts empty.
    forecast_error : float, default: 0
        The standard deviation of a gamma factor, of mean 1, that multiplies all of a day's arrivals.
    shrinkage : float, default: 0
        The share of paid time that is not spent serving.
    shifts : list of dict, optional
        The shifts that people may work, each with a ``length``, and perhaps a ``name``, ``starts``,
        ``breaks``, ``cost`` and ``max_people``.
    min_servers, max_servers : int, optional
        The smallest and the largest crew that `plan` may choose.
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
    service_time: float | Floats | None  # None only from `fit`, if the records have no durations
    servers: Integers | None
    patience: float | None
    targets: Targets
    shift_end: str
    cyclic: bool
    forecast_error: float
    shrinkage: float
    shifts: tuple[dict[str, Any], ...]
    min_servers: int
    max_servers: int | None
    server_cost: float
    time_unit: str
    _timeline: Timeline = field(repr=False)
    # Of a table: the "options" that read it, the keywords that it "supplied", and "notes" on the reading.
    _origin: dict[str, Any] = field(repr=False, compare=False)

    @_continues_a_copy
    @checks_keywords
    def __init__(
        self,
        *,
        arrivals: ArrayLike | None = None,
        period: Duration | None = None,
        start: str | datetime.time | datetime.date | None = None,
        table: PathLike | Any = None,
        columns: Mapping[str, str | int | Sequence[str | int]] | None = None,
        where: Mapping[str, Any] | None = None,
        date_format: str | None = None,
        service_time: Duration | Sequence[Duration] | Floats | None = None,
        servers: ArrayLike | PathLike | None = None,
        patience: Duration | None = None,
        targets: Mapping[str, Duration] | None = None,
        shift_end: str = "finish",
        cyclic: bool = False,
        forecast_error: float | str = 0,
        shrinkage: float | str = 0,
        shifts: Sequence[Mapping[str, Any]] | None = None,
        min_servers: int = 0,
        max_servers: int | None = None,
        server_cost: float | str = 1,
        time_unit: str = "hour",
    ) -> None:
        unit = units.time_unit(time_unit) or "hour"
        if not isinstance(cyclic, bool | np.bool_):
            raise InputError(f"cyclic: must be true or false, not {checks.show(cyclic)}")
        self._set(
            time_unit=unit,
            patience=staffing.customers(0, patience, 0, False, unit)["patience"],
            shift_end=checks.choice("shift_end", shift_end, ("finish", "hand-over")),
            cyclic=bool(cyclic),
        )
        self._set_targets(targets)
        self._set_margins(forecast_error, shrinkage)
        self._set_crew(min_servers, max_servers, server_cost)
        given: dict[str, Any] = {"arrivals": arrivals, "period": period, "start": start}
        given |= {"service_time": service_time, "servers": servers}
        options = tabled.checked_options(columns, where, date_format)
        self._set_periods(given | self._read_table(table, options, given), date_format)
        self._set(shifts=shift_keyword.checked(shifts, unit, self._timeline))
        self._review_durations(period, service_time, {"patience": patience, **demands.durations(targets)})

    def _set_targets(self, targets: Any) -> None:
        self._set(targets=demands.checked(targets, self.time_unit))
        if "loss_probability" in self.targets:
            raise InputError("targets.loss_probability: is no target for a forecast, which turns no one away")
        if "abandon_probability" in self.targets and self.patience is None:
            warn("targets.abandon_probability: has no effect, because without patience no one gives up")

    def _set_margins(self, forecast_error: Any, shrinkage: Any) -> None:
        error = units.share("forecast_error", forecast_error or 0)
        if error > MAX_FORECAST_ERROR:
            raise InputError(f"forecast_error: is {error:g}, past the limit of {MAX_FORECAST_ERROR:g}")
        self._set(forecast_error=error, shrinkage=units.share("shrinkage", shrinkage or 0))
        if self.shrinkage == 1:
            raise InputError("shrinkage: must be below 100%, or no one would serve")

    def _set_crew(self, min_servers: Any, max_servers: Any, server_cost: Any) -> None:
        least = checks.whole("min_servers", min_servers, most=periods.MAX_SERVERS)
        most = None
        if max_servers is not None:
            most = checks.whole("max_servers", max_servers, least=1, most=periods.MAX_SERVERS)
            if least > most:
                raise InputError(f"min_servers: is {least:,}, but max_servers is {most:,}")
        cost = units.rate("server_cost", server_cost, self.time_unit, may_be_zero=True)
        self._set(min_servers=least, max_servers=most, server_cost=cost)

    def _read_table(self, table: Any, options: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
        """Read the table, if there is one, and return the keywords that it supplies."""
        if table is None:
            for key in filter(options.get, ("columns", "where")):  # date_format may be for a file of servers
                raise InputError(f"{key}: says how to read a table, but no table is given")
            return {}
        supplied, timeline, notes = tabled.read(table, options, given, self.time_unit)
        self._set(_timeline=timeline, _origin={"options": options, "supplied": supplied, "notes": notes})
        return supplied

    def _set_periods(self, given: dict[str, Any], date_format: str | None) -> None:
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
            servers, note = tabled.read_servers(servers, timeline, date_format)
            origin = origin | {"notes": (*origin.get("notes", ()), note)}
        self._set(
            arrivals=arrivals,
            period=period,
            start=timeline.first_label(),
            service_time=periods.service_time(given["service_time"], count, unit),
            servers=periods.servers(servers, count),
            _timeline=timeline,
            _origin=origin,
        )
        periods.check_load(arrivals * self._service_times / period, timeline)

    def _review_durations(self, period: Any, service_time: Any, others: dict[str, Any]) -> None:
        """Look for a forgotten unit. A bare period is suspect only from 5 up, as it is often 1 hour."""
        unit = self.time_unit
        if service_time is None:
            service_time = datetime.timedelta(seconds=self._service_times.mean() * units.SECONDS[unit])
        elif checks.is_list(service_time):
            service_time = next(iter(service_time), None)
        self._review_units(unit, {"service_time": service_time, **others}, {})
        if unit == "hour" and self.period >= 5 and period is not None and not units.typed("period", period):
            units.warn_of_forgotten_units({"period": period, "service_time": service_time}, unit)

    @property
    def _service_times(self) -> Floats:
        """The mean service time in each period."""
        if self.service_time is None:
            raise InputError(
                'service_time: is missing; add one with dataclasses.replace(forecast, service_time="4 min")'
            )
        return np.full(len(self.arrivals), self.service_time)

    @property
    def _reading(self) -> tuple[str, ...]:
        """Sentences that say what was read from a table."""
        return tuple(self._origin.get("notes", ()))

    def __hash__(self) -> int:
        return hash((len(self.arrivals), self.period, self.start, self.targets))

    def __getstate__(self) -> dict[str, Any]:
        """The timeline is pickled as a dict, so that no pickle names its private class."""
        return vars(self) | {"_timeline": vars(self._timeline)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state | {"_timeline": Timeline(**state["_timeline"])})
