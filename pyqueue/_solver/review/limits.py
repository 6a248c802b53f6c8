"""How large a reviewed model may be. docs/methods/reviews.md states these limits."""

import math

from ..._base.errors import InputError
from .phases import Phases

SHORTEST_REVIEW = 1e-10  # in service times; below it, rounding would hide what a decision gains
MOST_EVENTS = 10_000_000  # in one phase, at the fastest rate
MOST_WORK = 2e10  # states times steps of uniformisation, in one pass over all the states
MOST_ENTRIES = 500_000_000  # of the transition matrices, and of each factorisation
MOST_MULTIPLICATIONS = 2e11  # in one factorisation
_ADVICE = "give fewer servers, a smaller capacity, or a shorter review_time or startup_time"


def work(states: int, fastest: float, phases: Phases) -> float:
    """The states times the steps of uniformisation in the longest phase, roughly."""
    events = fastest * max(phases)
    return states * (events + 10 * math.sqrt(events) + 10)


def check_review(review_time: float, service_rate: float) -> None:
    """Refuse reviews that are too close together."""
    if review_time * service_rate < SHORTEST_REVIEW:
        raise InputError(
            f"review_time: is {review_time * service_rate:.3g} of a service time, below the limit of "
            f"{SHORTEST_REVIEW:.0e}; give a longer one, or none if the queue is watched at every instant"
        )


def check_work(shape: tuple[int, int], fastest: float, phases: Phases) -> None:
    """Refuse a station whose phases are too long for its size."""
    key = "startup_time" if phases.startup >= phases.review else "review_time"
    (rows, crews), events = shape, fastest * max(phases)
    if events > MOST_EVENTS:
        raise InputError(f"{key}: lasts for up to {events:.3g} events, past the limit of {MOST_EVENTS:,}")
    if work(rows * crews, fastest, phases) > MOST_WORK:
        raise InputError(
            f"{key}: lasts for up to {events:,.0f} events, and that times {rows:,} queue lengths and "
            f"{crews:,} crew sizes is past the limit of {MOST_WORK:.0e}; {_ADVICE}"
        )


def check_entries(entries: int) -> None:
    """Refuse matrices that need too much memory."""
    if entries > MOST_ENTRIES:
        raise InputError(
            "review_time: the chances of moving from one review to the next need more than the limit of "
            f"{8 * MOST_ENTRIES / 1e9:.0f} GB; {_ADVICE}"
        )


def check_elimination(multiplications: float) -> None:
    """Refuse a factorisation that would take too long."""
    if multiplications > MOST_MULTIPLICATIONS:
        raise InputError(
            f"review_time: the policy's equations need {multiplications:.1e} multiplications, past the limit "
            f"of {MOST_MULTIPLICATIONS:.0e}; {_ADVICE}"
        )
