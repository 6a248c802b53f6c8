"""What given crews deliver: the figures, their targets, and the sums (tallies) that they come from."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.errors import SolverError
from ..._base.frozen import Flags, Floats
from ..._models.figures import FIGURES
from ..model.demand import Demand
from ..model.goals import ROUNDING, Goal, goals, verdict
from .queue import Rates

# Of a period's arrivals: the shares who are late and who wait, their mean wait, and the error of the shares.
# Of its time: the mean numbers present and busy, and the overtime that begins at its start or at closing.
LATE, WAITS, WAIT, ERROR, PRESENT, BUSY, OVERTIME = range(7)
TALLIES = 7  # with classes, each one's share who are late and its mean wait follow

Correction = tuple[int, int, float]  # the row, the tally, and the amount to add


class Figures(NamedTuple):
    """The arrays have an entry for each period, and are described in `Plan`."""

    service_level: Floats
    wait_probability: Floats
    abandon_probability: Floats
    mean_wait: Floats
    mean_in_system: Floats
    utilisation: Floats
    meets_targets: Flags
    overall: dict[str, Any]  # the same names, and "overtime"
    error_bound: float
    classes: Mapping[str, dict[str, Any]] = {}  # as `Plan.classes`

    def of(self, goal: Goal) -> Floats:
        """The figure that a goal limits, in each period."""
        group = self._asdict() if goal.group is None else list(self.classes.values())[goal.group]
        return np.asarray(group[goal.name])

    def values(self, wanted: Sequence[Goal]) -> Floats:
        """The figure that each goal names, by goal and period."""
        return np.array([self.of(goal) for goal in wanted]).reshape(-1, len(self.meets_targets))


OF_ARRIVALS = tuple(name for name in Figures._fields if name in FIGURES and FIGURES[name].of_arrivals)
OF_TIME = tuple(name for name in Figures._fields if name in FIGURES and not FIGURES[name].of_arrivals)


def meets(name: str, limit: float, figure: Any) -> Any:
    """Whether a figure, or each of an array of them, meets the target of this name."""
    return FIGURES[name].meets(limit, figure, ROUNDING)


def missed(targets: Mapping[str, float], figures: Figures) -> dict[str, Flags]:
    """For each target, the periods that miss it.

    A period without arrivals misses no target for arrivals. One with arrivals and no servers has no
    utilisation, and misses that target.
    """
    has_arrivals = ~np.isnan(figures.wait_probability)
    return {
        name: ~meets(name, limit, getattr(figures, name)) & (has_arrivals | ~np.isnan(getattr(figures, name)))
        for name, limit in targets.items()
        if name in FIGURES
    }


def unreachable(targets: Mapping[str, float], service_time: float) -> str | None:
    """The name of a target that asks for perfect service, or for less error than the figures have."""
    for name, limit in targets.items():
        if figure := FIGURES.get(name):
            scale = service_time if figure.unit == "time" else 1
            if figure.shortfall(limit) / scale < 1e-8:
                return name
    return None


def no_tallies(demand: Demand) -> Floats:
    """The tallies of a forecast that is always closed, by period, tally and view of the scenarios."""
    tallies = TALLIES + 2 * len(demand.classes)
    return np.zeros((len(demand.arrivals), tallies, 3 if demand.forecast_error else 1))


def reached(tallies: Sequence[float], rates: Rates) -> dict[str, float]:
    """The figures that targets may name, for one period with servers, as a search needs them."""
    figures = {"utilisation": tallies[BUSY] / rates.servers}
    if rates.arrival:
        figures["service_level"], figures["wait_probability"] = 1 - tallies[LATE], tallies[WAITS]
        figures["mean_wait"], figures["abandon_probability"] = tallies[WAIT], rates.abandon * tallies[WAIT]
    return figures


def figures_of(demand: Demand, servers: NDArray[np.integer], tallies: Floats) -> Figures:
    """The figures from one view of the tallies."""
    bound = float(tallies[:, ERROR].max())
    utilisation = _within_bounds(shares_of(demand, servers, tallies)[3], bound)
    arrays, overall = _of_arrivals(demand, None, tallies[:, [LATE, WAITS, WAIT]], bound)
    arrays |= {"mean_in_system": tallies[:, PRESENT].copy(), "utilisation": utilisation}
    overall["mean_in_system"] = float(tallies[:, PRESENT].mean())
    overall["utilisation"] = (
        float(np.nansum(utilisation * servers) / servers.sum()) if servers.any() else math.nan
    )
    wanted, classes = goals(demand), {}
    for k, each in enumerate(demand.classes):
        columns = [TALLIES + 2 * k, WAITS, TALLIES + 2 * k + 1]
        own, in_all = _of_arrivals(demand, k, tallies[:, columns], bound)
        arrivals = demand.arrivals_of(k)
        in_all = {"arrivals": float(arrivals.sum())} | in_all
        classes[each.name] = {"arrivals": arrivals, **own, "meets_targets": None, "overall": in_all}
    figures = Figures(
        **arrays,
        meets_targets=np.ones(len(servers), bool),
        overall=overall,
        error_bound=bound,
        classes=classes,
    )
    for k, own in enumerate(classes.values()):
        own["meets_targets"], own["overall"]["meets_targets"] = verdict(
            [goal for goal in wanted if goal.group == k], figures.of, len(servers)
        )
    met, is_all_met = verdict(wanted, figures.of, len(servers))
    overall.update(meets_targets=is_all_met, overtime=float(tallies[:, OVERTIME].sum()))
    return figures._replace(meets_targets=met)


def _of_arrivals(
    demand: Demand, group: int | None, tallies: Floats, bound: float
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The figures of a class or of all arrivals, by period and overall, from LATE, WAITS and WAIT."""
    arrivals = demand.arrivals_of(group)
    arriving = arrivals > 0
    late, waits, wait = np.where(arriving, tallies.T, math.nan)
    level = 1 - late if demand.within(group) is not None else late * math.nan
    gives_up = demand.abandon_rate * wait if demand.abandon_rate else waits * 0
    shares = _within_bounds(np.array([level, waits, gives_up]), bound)
    arrays = dict(zip(OF_ARRIVALS, [*shares, np.maximum(wait, 0)], strict=True))
    weights = arrivals[arriving] / arrivals.sum()
    return arrays, {
        name: float(weights @ figure[arriving]) if len(weights) else math.nan
        for name, figure in arrays.items()
    }


def _within_bounds(shares: Floats, bound: float) -> Floats:
    """Shares between 0 and 1. They may lie outside only by their error."""
    if (np.abs(shares - 0.5) > 0.5 + bound + 1e-12).any():
        raise SolverError(
            "a share lies outside 0 to 1 by more than its error bound; please report this forecast"
        )
    return shares.clip(0, 1)


def shares_of(demand: Demand, servers: NDArray[np.integer], tallies: Floats) -> Floats:
    """Four rows: the service level, the shares who wait and who give up, and the utilisation.

    Each waiting customer gives up at the same rate, so the share who do is that rate times the mean wait.
    """
    shares = np.empty((4, len(servers)))
    shares[0] = 1 - tallies[:, LATE] if "within" in demand.targets else math.nan
    shares[1] = tallies[:, WAITS]
    shares[2] = demand.abandon_rate * tallies[:, WAIT] if demand.abandon_rate else 0
    shares[:3, demand.arrivals == 0] = math.nan
    shares[3] = tallies[:, BUSY] / np.where(servers > 0, servers, math.nan)
    return shares
