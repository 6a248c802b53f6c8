"""What given crews deliver, from the queue's distribution through time: crews in, figures out.

Other folders use only the names below, and the plain data of `figures`. Inside, `evaluation` chooses between
two methods. The `exact` one takes each `period` in turn, and moves the `queue` and those who are `waiting`.
The `approximate` one carries the queue forward on a `grid`, and the waits `backward`. It also serves the
searches, through `stepper` and `moves`.
"""

from .cycles import is_constant, relaxation_laps
from .evaluation import (
    Evaluation,
    Reporter,
    check_size,
    evaluate,
    evaluate_days,
    evaluate_opening,
    joined,
)
from .figures import Figures, meets, unreachable
from .moves import Effects, effects
from .queue import QueueDistribution, distance
from .stepper import Stepper, Trial, steady_figures

__all__ = [
    "Effects",
    "Evaluation",
    "Figures",
    "QueueDistribution",
    "Reporter",
    "Stepper",
    "Trial",
    "check_size",
    "distance",
    "effects",
    "evaluate",
    "evaluate_days",
    "evaluate_opening",
    "is_constant",
    "joined",
    "meets",
    "relaxation_laps",
    "steady_figures",
    "unreachable",
]
