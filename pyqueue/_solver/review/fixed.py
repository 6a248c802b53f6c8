"""The cost of a fixed crew whose one start-up takes a fixed time. Reviews change nothing else for it."""

import math

import numpy as np

from ..._base.backend import core
from ..._models.station import ServerControl
from ..crew.fixed import HeldCrew
from ..crew.station import check_size, station_of, terms_of
from ..solution import EPS, Solution, overflow
from ..station.servers import Servers
from .phases import Phases
from .problem import ReviewProblem


def with_startup(model: ServerControl, crew: int) -> Solution:
    """The values with the whole crew ready, carried back through the start-up in each smaller layer."""
    assert model.max_servers is not None
    assert model.startup_time is not None
    startup, discount = model.startup_time, model.discount_rate
    servers = Servers(model._with(start_cost=None, stop_cost=None), fortran=True)
    ready = servers.fixed_crew(crew, None, model.max_servers + 1)
    rows = len(ready.value)
    if model.capacity == math.inf:  # the queue can grow past the reported rows meanwhile
        ready = servers.fixed_crew(crew, None, _farthest(model, crew, rows, startup))
    last = len(ready.value) - 1
    check_size("capacity and max_servers", last + 1, crew + 1)
    station = station_of(model._with(server_cost=model._wages(crew)), terms_of(model), last)
    problem = ReviewProblem(station, Phases(startup, startup, 0.0), discount)

    own = np.broadcast_to(ready.value[:, None], station.shape)
    drift = problem.drift(own, station.wage[crew] - (ready.average_cost or 0.0))
    starts = math.exp(-discount * startup) * problem.terms.start * (crew - problem.s)
    value = (own + problem.integral(drift, startup) + starts)[:rows]
    value[:, crew] = ready.value[:rows]
    if not np.isfinite(value).all():
        raise overflow()
    bound = ready.error_bound
    if discount:
        size = np.abs(problem.queue_cost).max() + abs(station.wage[crew]) + np.abs(drift).max()
        bound += 8 * EPS * float((problem.steps(startup) + 4) * startup * size + np.abs(value).max())
    else:
        value -= value[0, 0]
    return HeldCrew(model).widened(ready._replace(value=value, error_bound=bound), crew)


def _farthest(model: ServerControl, crew: int, rows: int, time: float) -> int:
    """A queue length that none below `rows` reaches in this time, but for a negligible chance."""
    last, needed = 0, rows
    while last < needed:
        last = needed
        check_size("startup_time", last, crew + 1)
        needed = rows + core.review.poisson_limit(min(float(model._by_state(last)[0].max()) * time, 1e9))
    return last
