"""Against Ciw's simulation. Ciw replaces the whole crew at each change, so only handing over compares."""

import ciw
import numpy as np
from forecast.days import evaluated

ARRIVALS, SERVERS, WITHIN = [4, 9, 6, 2], [3, 6, 2, 4], 0.4


def test_a_cycle_agrees_with_simulation():
    laps, count = 3000, len(ARRIVALS)
    ciw.seed(0)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.PoissonIntervals(ARRIVALS, [1, 2, 3, 4], laps * count)],
        service_distributions=[ciw.dists.Exponential(2)],
        number_of_servers=[ciw.Schedule(SERVERS, [1, 2, 3, 4], preemption="resample")],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time((laps + 5) * count)
    first_starts = {}
    for record in simulation.get_all_records():
        first_starts.setdefault(record.id_number, (record.arrival_date, record.waiting_time))
    arrived, waited = np.transpose(list(first_starts.values()))

    plan = evaluated(ARRIVALS, SERVERS, 0.5, WITHIN, cyclic=True, shift_end="hand-over")
    batches = (arrived // (100 * count)).astype(int)
    for row in range(count):
        mine = arrived.astype(int) % count == row
        for exact, observed in (plan.service_level, waited <= WITHIN), (plan.mean_wait, waited):
            means = np.bincount(batches[mine], observed[mine]) / np.bincount(batches[mine])
            assert abs(means.mean() - exact[row]) < 4 * means.std(ddof=1) / np.sqrt(len(means))
