"""The long-run figures of a policy over all time, from its steady state at the reviews."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.frozen import Floats, Integers
from ..solution import LongRun, Means, steady_state
from .problem import ReviewProblem
from .steady import ReviewSteadyState, labels, steady

_UNMIXED = (
    "the steady state could not be certified: the policy can stay in each of two sets of states for more "
    "than about 1e10 reviews"
)


def time_shares(problem: ReviewProblem, policy: Integers, ends: ReviewSteadyState) -> Floats:
    """The share of all time with x customers and s servers ready."""
    (review, startup, rest), calls = problem.phases, problem.calls(policy)
    after = (problem.x + len(policy) * policy).ravel("F")
    held = np.bincount(after, np.where(calls, 0, ends.reviews).ravel("F"), policy.size).astype(float)
    time = problem.occupancy(held.reshape(policy.shape, order="F"), review)
    if startup:
        time += problem.occupancy(np.where(calls, ends.reviews, 0), startup)
    if rest:
        time += problem.occupancy(ends.rests, rest)
    return time


def long_run(problem: ReviewProblem, policy: Integers) -> tuple[LongRun, float]:
    """The average cost and the public figures, and the interruptions of service for each customer let in."""
    ends = steady(problem, policy, labels(problem, policy))
    if not ends.certified:
        unknown = Means._make([math.nan] * len(Means._fields))
        return LongRun(math.nan, steady_state(np.full(policy.shape, math.nan), unknown), _UNMIXED), math.nan
    station, terms, x, s = problem.station, problem.terms, problem.x, problem.s
    time, birth = time_shares(problem, policy, ends), problem.birth[:, None]
    crew_time = ends.reviews * problem.durations(
        policy, 0.0
    )  # the crew wanted is paid until the next decision

    def mean(values: NDArray[Any]) -> float:
        return float((time * values).sum())

    in_queue, busy, admitted = mean(x - problem.busy), mean(problem.busy), mean(birth)
    means = Means(
        in_system=mean(x),
        in_queue=in_queue,
        busy=busy,
        paid=float((crew_time * policy).sum()),
        admitted=admitted,
        lost=float(station.arrival[-1] * time[-1].sum()),
        delayed=mean(birth * (x >= s)),
        abandoned=terms.abandon * in_queue,
        served=terms.service * busy if terms.abandon else admitted,
        crew_changes=float(ends.reviews[policy != s].sum()),
        starts=float((ends.reviews * np.maximum(policy - s, 0)).sum()),
    )
    wages = float((crew_time * station.wage[policy]).sum())
    cost = mean(problem.queue_cost) + wages + (terms.start + terms.stop) * means.starts  # all who start stop
    sent_back = float((ends.reviews * np.maximum(problem.busy - policy, 0)).sum())
    return LongRun(cost, steady_state(time, means)), sent_back / admitted if admitted else 0.0
