"""Where an empty start ends up under a policy, as seen at the reviews, and the figures over all time.

The closed classes come from the graph of the chain alone. Within them, the steady state is the share of the
discounted visits, with a chance of being killed as small as those that the transition matrices drop. A second
start, spread over each class, shows whether the chain mixes long before either is felt.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base import progress
from ..._base.backend import core
from ..._base.frozen import Floats, Integers
from ..solution import LongRun, Means, steady_state, uncertified
from .chain import LEFT_OUT, ReviewChain
from .problem import ReviewProblem

_KILLED = 1e-20  # the chance in each review's time
AGREEMENT = 1e-10  # between the two starts, in total probability
TRANSIENT = 0  # a label; the closed classes count from 1, and states that cannot be reached have -1
_UNMIXED = (
    "the steady state could not be certified: the policy can stay in each of two sets of states for more "
    "than about 1e10 reviews"
)


class ReviewSteadyState(NamedTuple):
    """Tables over the states (x, s)."""

    reviews: Floats  # the long-run number of reviews in each state, per unit time
    rests: Floats  # and of rests that begin there
    weights: Floats  # the chance of ending in each closed class
    passing: Floats  # the mean number of reviews in each state on the way, if there are several classes
    certified: bool


def labels(problem: ReviewProblem, policy: Integers, *, from_anywhere: bool = False) -> Integers:
    """Label the closed classes that an empty start, or else any start, can reach; and the other states.

    After a decision the queue can have any length up to `reach`, but it cannot fall while no one serves or
    gives up. So a state stands for those above it too, and has two edges: to the next one up, and to the
    lowest that can follow its decision.
    """
    rows, x = len(policy), problem.x
    serving = np.where(problem.calls(policy) & (not problem.phases.rest), problem.s, policy)
    lowest = np.where((serving > 0) | bool(problem.terms.abandon or problem.terms.base), 0, x) + rows * policy
    edges = np.zeros((3, policy.size), np.int32, order="F")  # the kernel counts states from 1
    edges[0] = lowest.ravel("F") + 1
    edges[1] = np.where(x < problem.reach, x + rows * problem.s + 2, 0).ravel("F")
    label = core.crew.classes(edges, edges[0] if from_anywhere else edges[0, :1])[0].reshape(
        policy.shape, order="F"
    )
    label[0, 0] = max(label[0, 0], TRANSIENT)
    return label


def steady(problem: ReviewProblem, policy: Integers, label: Integers) -> ReviewSteadyState:
    """The steady state in the closed classes of `label`."""
    progress.report("the steady state")
    classes, closed = int(label.max()), label > TRANSIENT
    walked = closed if classes == 1 else label >= TRANSIENT
    chain = ReviewChain(problem, np.where(walked, policy, LEFT_OUT), _KILLED / problem.phases.review)
    duration = problem.durations(policy, 0.0)

    def time_by_class(reviews: Floats) -> Floats:
        return np.bincount(label[closed], (reviews * duration)[closed])[1:].astype(float)

    start = problem.station.table()  # the empty state or, if there is only one class, a state within it
    start.T.flat[walked.T.argmax()] = 1
    reviews, rests = chain.visits(start)
    passing, time = np.where(closed, 0.0, reviews), float((reviews * duration).sum())
    weights = time_by_class(reviews) / time
    spread, _ = chain.visits(np.where(closed, 1.0, 0.0))
    spread *= np.append(0, weights / time_by_class(spread))[np.maximum(label, 0)]
    certified = float((np.abs(reviews / time - spread) * duration).sum()) < AGREEMENT
    return ReviewSteadyState(
        (reviews - passing) / time, rests * closed[problem.reach] / time, weights, passing, certified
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
        return uncertified(policy.shape, _UNMIXED), math.nan
    station, terms, x, s = problem.station, problem.terms, problem.x, problem.s
    time, birth = time_shares(problem, policy, ends), problem.birth[:, None]
    crew_time = ends.reviews * problem.durations(
        policy, 0.0
    )  # the crew wanted is paid until the next decision

    def mean(values: NDArray[Any]) -> float:
        return float((time * values).sum())

    in_queue, busy, admitted = mean(x - problem.busy), terms.base + mean(problem.busy), mean(birth)
    means = Means(
        in_system=terms.base + mean(x),
        in_queue=in_queue,
        busy=busy,
        paid=terms.base + float((crew_time * policy).sum()),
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
    return LongRun(cost, steady_state(time, means), wages=wages), sent_back / admitted if admitted else 0.0
