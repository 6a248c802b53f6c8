"""The model and a rule as the kernels see them. Tables are [x, s], in Fortran's order."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base import checks
from ..._base.errors import InputError
from ..._base.frozen import Floats, Integers
from ..._models.station import ServerControl
from ..policies import crews, extended, flags

MAX_STATES = 30_000_000
STATES_PER_CALL = 10_000_000  # updated in one call of a kernel, so that Ctrl-C is seen


class Terms(NamedTuple):
    """The numbers that hold in every state, in the order of `new_model` in fortran/solver/crew/model.f90."""

    service: float  # the rate of one server
    abandon: float  # the rate at which one waiting customer gives up
    waiting: float  # the cost rate of one waiting customer, giving up included
    start: float  # the cost of starting one server
    stop: float  # the cost of stopping one
    startup: float  # the rate at which one server who was called in comes ready, or 0 for at once
    least: int  # the smallest crew allowed
    top: int  # the largest
    chooses: bool  # whether arrivals may be turned away
    base: int = 0  # servers who are always busy, and are left out of s, as their customers are out of x


class CrewStation:
    """A station with queue lengths, or rows, from 0 to `last`. No one is let in at the last.

    By row it has the `arrival` rate, the `holding` cost and `refusal`, the cost rate of admitting no one.
    `wage` is by crew. `fastest` is about the highest rate at which any state is left.
    """

    def __init__(self, arrival: Floats, holding: Floats, refusal: Floats, wage: Floats, terms: Terms) -> None:
        rows = np.array([arrival, holding, refusal]).T
        self.arrival, self.holding, self.refusal = rows.T
        self.wage, self.terms = wage, terms
        self.last, self.shape = len(arrival) - 1, (len(arrival), len(wage))
        self.packed = rows, wage, np.array(terms, float)  # the first arguments of each kernel
        most = len(wage) - 1
        leaving = max(terms.abandon * self.last, terms.service * (terms.base + min(most, self.last)))
        self.fastest = float(arrival.max()) + leaving + terms.startup * most or 1.0

    def table(self, *more: int) -> Floats:
        """A zero for each state, with any further axes."""
        return np.zeros((*self.shape, *more), order="F")

    def cost_scale(self, last: int) -> float:
        """The size of the cost rates that a policy may pay in rows 0 to `last`, apart from switching."""
        rows = np.abs(self.holding[: last + 1]) + np.abs(self.refusal[: last + 1])
        return float(rows.max() + np.abs(self.wage).max()) + abs(self.terms.waiting) * last

    def charge_overflow(self, discount: float) -> None:
        """Make this station a truncation of a longer queue, by charging those who find the last row full.

        Each pays the cost of a customer who is never served or, if that is less, more than any service. So
        letting the queue overflow looks no cheaper than it is. If neither cost is finite, nothing changes.
        """
        terms, arrival = self.terms, float(self.arrival[-1])
        marginal = float(self.holding[-1]) - float(self.holding[-2]) + terms.waiting
        leaving, spare = discount + terms.abandon, terms.service * (terms.base + terms.top) - arrival
        penalty = marginal / leaving if leaving else math.inf
        if spare > 0:
            wages = self.wage[terms.least : terms.top + 1]
            steepest = float(((wages[-1] - wages[:-1]) / np.arange(len(wages) - 1, 0, -1)).max(initial=0))
            penalty = min(penalty, 2 * steepest / terms.service + max(marginal, 0) * self.last / spare)
        if penalty < math.inf:
            self.refusal[-1] = min(arrival * penalty, self.refusal[-1] if terms.chooses else math.inf)


class Rule(NamedTuple):
    """A decision rule: in each state, the crew wanted, and 1 to admit an arrival or 0 to turn it away."""

    policy: Integers
    admit: Integers

    def rows(self, last: int, kept: int | None = None) -> "Rule":
        """A copy for rows 0 to `last`, in which the last row, or row `kept`, holds from there on."""
        policy, admit = (extended(table[: None if kept is None else kept + 1], last) for table in self)
        return Rule(policy, admit)

    def closed(self, last: int, kept: int | None = None) -> "Rule":
        """The same, for a station that is full at `last`."""
        rule = self.rows(last, kept)
        rule.admit[-1] = 0
        return rule


def constant_rule(crews: int, crew: int) -> Rule:
    """One row in which each of `crews` states wants this crew, and admits."""
    return Rule(np.full((1, crews), crew, np.int32), np.ones((1, crews), np.int32))


def terms_of(model: ServerControl) -> Terms:
    """The terms of a model, with its whole range of crews."""
    assert model.max_servers is not None
    return Terms(
        service=model.service_rate,
        abandon=model._abandon_rate,
        waiting=model._cost_of_waiting,
        start=model.start_cost or 0.0,
        stop=model.stop_cost or 0.0,
        startup=1 / model.startup_time if model.startup_time else 0.0,
        least=model.min_servers,
        top=model.max_servers,
        chooses=model.admission_control,
    )


def station_of(model: ServerControl, terms: Terms, last: int) -> CrewStation:
    """The model with a capacity of `last`."""
    arrival, holding = model._by_state(last)
    with np.errstate(over="ignore"):
        refusal = model.lost_customer_cost * arrival
    return CrewStation(arrival, holding, refusal, np.asarray(model.server_cost), terms)


def reported_station(model: ServerControl, last: int) -> CrewStation:
    """The model over the rows of a solution. At infinite capacity no one arrives in the improbable last."""
    station = station_of(model, terms_of(model), last)
    if model.capacity == math.inf:
        station.arrival[-1] = station.refusal[-1] = 0
    return station


def check_size(key: str, rows: int, crews: int, limit: int = MAX_STATES) -> None:
    """Refuse a table of more than `limit` states, blaming this key."""
    if rows * crews > limit:
        raise InputError(
            f"{key}: {rows:,} queue lengths times {crews:,} crew sizes make {rows * crews:,} states, past "
            f"the limit of {limit:,} with start_cost, stop_cost or startup_time"
        )


def too_irregular() -> InputError:
    """The error for a rule whose censored chain is past the limits of the kernel."""
    return InputError(
        "capacity and max_servers: are too large for a policy that changes the crew in so many scattered "
        "states; its equations are past the limits of 1 GB and 1e11 multiplications"
    )


def checked_rule(policy: Any, admit: Any, capacity: float, terms: Terms) -> Rule:
    """The rule that a caller's tables describe. At infinite capacity they may differ in length."""
    given = checks.array("policy", policy)
    _check_shape("policy", given, capacity, terms.top)
    wanted = crews(given, terms.top, terms.least, "from min_servers to max_servers")
    lets_in = np.ones((1, terms.top + 1), bool)
    if admit is not None:
        lets_in = flags(admit)
        _check_shape("admit", lets_in, capacity, terms.top)
    last = max(len(wanted), len(lets_in)) - 1
    return Rule(extended(wanted, last), extended(lets_in.astype(np.int32), last))


def _check_shape(key: str, table: NDArray[Any], capacity: float, most: int) -> None:
    infinite = capacity == math.inf
    if (
        table.ndim == 2
        and table.shape[1] == most + 1
        and (len(table) if infinite else len(table) == capacity + 1)
    ):
        return
    rows = "any number of rows" if infinite else f"{int(capacity) + 1} rows"
    raise InputError(
        f"{key}: has {checks.shape(table.shape) or 1} values, but needs {rows} of {most + 1}: one row for "
        "each queue length from 0, and one column for each number of servers ready, from 0 to max_servers"
    )
