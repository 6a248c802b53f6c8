"""What given crews deliver, from the queue's distribution through time: crews in, figures out.

Other folders use only the names below, and the plain data of `figures`. Inside, `evaluation` and `stepper`
drive a `forward` pass. It takes each `period` in turn, and so moves the `queue` and those who are `waiting`.
"""

from .cycles import is_constant, relaxation_laps
from .evaluation import (
    Evaluation,
    Reporter,
    check_size,
    evaluate,
    evaluate_days,
    evaluate_opening,
    first_spacing,
    joined,
)
from .figures import Figures, meets, unreachable
from .queue import QueueDistribution, distance
from .stepper import Stepper, Trial, steady_figures

__all__ = [
    "Evaluation",
    "Figures",
    "QueueDistribution",
    "Reporter",
    "Stepper",
    "Trial",
    "check_size",
    "distance",
    "evaluate",
    "evaluate_days",
    "evaluate_opening",
    "first_spacing",
    "is_constant",
    "joined",
    "meets",
    "relaxation_laps",
    "steady_figures",
    "unreachable",
]
