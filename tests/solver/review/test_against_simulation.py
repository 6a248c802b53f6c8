"""The long-run figures against a plain event-by-event simulation, which shares nothing with the solver."""

import math
import random
from collections import Counter

import numpy as np
import pytest
from solver.review.cases import pool, shop

import pyqueue as pq
from pyqueue._solver.choose import kind_of


def totals(model, policy, rng, state, reviews):
    """Sums over some reviews, from a `state` [x, ready] that is updated. Also the time that they took."""
    total, arrival = Counter(), model.arrival_rate.tolist()
    abandon = 1 / (model.patience or math.inf)

    def run(time, paid):
        x, ready = state
        total["time"] += time
        total["mean_crew"] += paid * time
        while time:
            busy = min(x, ready)
            rate = arrival[x] + model.service_rate * busy + abandon * (x - busy)
            stay = min(rng.expovariate(rate), time)
            total["mean_in_queue"] += (x - busy) * stay
            total["mean_servers"] += busy * stay
            time -= stay
            if time and rng.random() * rate >= arrival[x]:
                x -= 1
            elif time:
                total["arrivals"] += 1
                total["lost" if x == model.capacity else "delayed" if x >= ready else "at once"] += 1
                x = min(x + 1, model.capacity)
        state[0] = x

    for _ in range(reviews):
        x, ready = state
        wanted, left = policy[x][ready], model.review_time
        total["crew_changes"] += wanted != ready
        total["starts"] += max(wanted - ready, 0)
        total["sent back"] += max(min(x, ready) - wanted, 0)
        if wanted > ready and model.startup_time:
            run(model.startup_time, wanted)
            left = -model.startup_time % model.review_time
        state[1] = wanted
        run(left, wanted)
    return total


@pytest.mark.parametrize(
    "model",
    [
        shop(),
        pool(
            capacity=14, review_time=0.5, patience=1, abandonment_cost=2, lost_customer_cost=3, start_cost=0
        ),
    ],
)
def test_long_run_figures(model):
    best, rng, state = pq.solve(model), random.Random(7), [0, 0]
    batches = [totals(model, best.policy.tolist(), rng, state, 1000) for _ in range(31)][1:]
    steady, rates = (
        best.steady_state,
        ("mean_crew", "mean_in_queue", "mean_servers", "crew_changes", "starts"),
    )
    sent_back = kind_of(model, None).interruptions(best._solution) * (1 - steady.loss_probability)
    exact = {(name, "time"): getattr(steady, name) for name in rates}
    exact |= {("delayed", "arrivals"): steady.wait_probability, ("lost", "arrivals"): steady.loss_probability}
    for (name, per), figure in (exact | {("sent back", "arrivals"): sent_back}).items():
        seen = np.array([batch[name] / batch[per] for batch in batches])
        assert abs(seen.mean() - figure) <= 4 * seen.std(ddof=1) / math.sqrt(len(seen)), name
