"""What all the periods of an opening share, and how accurately they are computed."""

from typing import NamedTuple

from ..model.demand import Demand


class Setting(NamedTuple):
    """The periods' length and shift end, the figures that are wanted, and the errors that are allowed."""

    length: float
    hand_over: bool
    within: float | None  # None if no service level is wanted
    mean_waits: bool  # whether they, and the shares who give up, are wanted
    accuracy: float  # for an error that stays in its own period
    tolerance: float  # for each truncation, whose error is handed on to all later periods

    @classmethod
    def of(cls, opening: Demand) -> "Setting":
        """For every figure, with shares within 1e-8, or well within 1e-4 if the forecast has an error."""
        accuracy = 2e-6 if opening.forecast_error else 1e-9
        periods = max(len(opening.arrivals), 10) * (1000 if opening.cyclic else 1)  # a cycle takes many laps
        within = opening.targets.get("within")
        return cls(opening.period, opening.hand_over, within, True, accuracy, accuracy / 10 / periods)

    @classmethod
    def for_targets(cls, opening: Demand) -> "Setting":
        """For only those figures that the targets name."""
        setting, targets = cls.of(opening), opening.targets
        return setting._replace(
            within=setting.within if "service_level" in targets else None,
            mean_waits="mean_wait" in targets or "abandon_probability" in targets,
        )
