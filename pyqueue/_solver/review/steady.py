"""Where an empty start ends up under a policy, as seen at the reviews.

The closed classes come from the graph of the chain alone. Within them, the steady state is the share of the
discounted visits, with a chance of being killed as small as those that the transition matrices drop. A second
start, spread over each class, shows whether the chain mixes long before either is felt.
"""

from typing import NamedTuple

import numpy as np

from ..._base.backend import core
from ..._base.frozen import Floats, Integers
from .chain import LEFT_OUT, ReviewChain
from .problem import ReviewProblem

_KILLED = 1e-20  # the chance in each review's time
AGREEMENT = 1e-10  # between the two starts, in total probability
TRANSIENT = 0  # a label; the closed classes count from 1, and states that cannot be reached have -1


class ReviewSteadyState(NamedTuple):
    """Tables over the states (x, s)."""

    reviews: Floats  # the long-run number of reviews in each state, per unit time
    rests: Floats  # and of rests that begin there
    weights: Floats  # the chance of ending in each closed class
    passing: Floats  # the mean number of reviews in each state on the way, if there are several classes
    certified: bool


def labels(problem: ReviewProblem, policy: Integers) -> Integers:
    """Label the closed classes that an empty start can reach, and the other states.

    After a decision the queue can have any length up to `reach`, but it cannot fall while no one serves or
    gives up. So a state stands for those above it too, and has two edges: to the next one up, and to the
    lowest that can follow its decision.
    """
    rows, x = len(policy), problem.x
    serving = np.where(problem.calls(policy) & (not problem.phases.rest), problem.s, policy)
    lowest = np.where((serving > 0) | bool(problem.terms.abandon), 0, x) + rows * policy
    edges = np.zeros((3, policy.size), np.int32, order="F")  # the kernel counts states from 1
    edges[0] = lowest.ravel("F") + 1
    edges[1] = np.where(x < problem.reach, x + rows * problem.s + 2, 0).ravel("F")
    label = core.crew.classes(edges, edges[0, :1])[0].reshape(policy.shape, order="F")
    label[0, 0] = max(label[0, 0], TRANSIENT)
    return label


def steady(problem: ReviewProblem, policy: Integers, label: Integers) -> ReviewSteadyState:
    """The steady state in the closed classes of `label`."""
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
