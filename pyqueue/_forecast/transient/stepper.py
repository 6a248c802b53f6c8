"""For a search that chooses crews in order: what one more period would deliver under each crew tried."""

from typing import NamedTuple

from ..model.demand import Demand
from .figures import meets, reached
from .forward import ForwardPass, Step
from .period import Options, staying_on
from .quadrature import ALL_DAYS, scenarios
from .queue import EMPTY, QueueDistribution, Rates, carried, steady_state

_SCREENING_STEPS = 20_000  # in the first look at a crew for a period of very many events


class Trial(NamedTuple):
    """A crew for the next period, and the figures that would follow if it stayed on.

    `figures` has that period's row, and every earlier row whose arrivals may still be waiting. Only the
    figures that the targets name are right.
    """

    servers: int
    figures: dict[int, dict[str, float]]
    step: Step


class Stepper:
    """Goes through an opening from empty, for this many laps. Rows count on from lap to lap.

    `spacing` is that of the rule over the forecast's error.
    """

    def __init__(self, opening: Demand, spacing: float, laps: int = 1) -> None:
        rule, rows = scenarios(opening.forecast_error, spacing, False), laps * len(opening.arrivals)
        self._forward = ForwardPass(opening, Options.for_targets(opening), rule, rows)
        self._fastest = 1 / float(opening.service_time.min())
        self.crews: list[int] = []  # that have been accepted

    def trial(self, servers: int) -> Trial:
        """Try a crew in the next period, without going on."""
        forward, figures = self._forward, {}
        step = forward.trial(len(self.crews), servers)
        for row, addition in step.additions.items():
            if crew := servers if row == step.row else self.crews[row]:
                tallies = (forward.tallies[row, :, ALL_DAYS] + addition[:, ALL_DAYS]).tolist()
                figures[row] = reached(tallies, forward.rates(row, crew))
        return Trial(servers, figures, step)

    def accept(self, trial: Trial) -> None:
        """Go on to the end of the trial's period."""
        # Later crews are not yet known. Too low a guess costs accuracy only here, not in the evaluation.
        self._forward.accept(trial.step, Rates(0.0, self._fastest, 0.0, 2 * trial.servers + 5))
        self.crews.append(trial.servers)

    def queue(self) -> QueueDistribution:
        """The queue as it stands, over all days."""
        return self._forward.queue()

    def surely_misses(self, servers: int) -> bool:
        """Whether a first part of a period of very many events already shows that the crew is too small.

        This spares following a backlog that grows throughout. A queue that starts empty only grows, in
        distribution, so its figures over a first part are better than the period's from any start.
        """
        demand, options = self._forward.demand, self._forward.options
        rates = self._forward.rates(len(self.crews), servers)
        if rates.abandon or rates.arrival < 0.99 * rates.capacity or demand.forecast_error:
            return False
        duration = _SCREENING_STEPS / (rates.arrival + rates.capacity)
        while duration < options.length / 4:
            average = carried(EMPTY, rates, duration, options.tolerance)[1]
            figures = reached(staying_on(average, rates, options.within), rates)
            if not all(meets(name, limit, figures[name]) for name, limit in demand.targets.demands.items()):
                return True
            duration *= 4
        return False


def steady_figures(demand: Demand, arrival: float, service: float, servers: int) -> dict[str, float]:
    """The figures in the steady state of these rates, with the forecast's patience. Empty if it has none."""
    rates = Rates(arrival, service, demand.abandon_rate, servers)
    queue = steady_state(rates, 1e-13)
    return reached(staying_on(queue, rates, demand.targets.get("within")), rates) if queue else {}
