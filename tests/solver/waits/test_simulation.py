"""Customers and servers as SimPy processes, which know nothing of states or tagged chains."""

import random
from dataclasses import dataclass

import numpy as np
import pytest
import simpy
from solver.waits.oracles import hysteresis, with_crew

from pyqueue._solver.waits import Waits


@dataclass(eq=False)
class Customer:
    arrived: float
    work: float  # still to do
    admitted: bool
    wait: float | None = None
    started: bool = False
    serving: bool = False
    interruptions: int = 0
    process: simpy.Process | None = None


class Station:
    def __init__(self, policy, arrival, delay, patience, seed):
        self.env, self.random = simpy.Environment(), random.Random(seed)
        self.policy, self.delay, self.patience = policy.tolist(), delay, patience
        self.present, self.seen, self.called, self.ready = [], [], [], 0
        self.env.process(self.arrivals(arrival))

    def arrivals(self, rate):
        while True:
            yield self.env.timeout(self.random.expovariate(rate))
            customer = Customer(
                self.env.now, self.random.expovariate(1), len(self.present) < len(self.policy) - 1
            )
            self.seen.append(customer)
            if customer.admitted:
                self.present.append(customer)
                self.decide()

    def stay(self, customer):
        """In service or waiting, until that ends or the crew changes."""
        began, serving = self.env.now, customer.serving
        try:
            yield self.env.timeout(customer.work if serving else self.random.expovariate(1 / self.patience))
        except simpy.Interrupt:
            customer.work -= serving * (self.env.now - began)
            return
        if customer.wait is None:
            customer.wait = self.env.now - customer.arrived
        self.present.remove(customer)
        self.decide()

    def start_up(self):
        try:
            yield self.env.timeout(self.random.expovariate(1 / self.delay))
        except simpy.Interrupt:
            return
        self.called.remove(self.env.active_process)
        self.ready += 1
        self.decide()

    def decide(self):
        wanted = self.policy[len(self.present)][self.ready]
        self.ready = min(wanted, self.ready) if self.delay else wanted
        while len(self.called) > wanted - self.ready:
            self.called.pop().interrupt()
        while len(self.called) < wanted - self.ready:
            self.called.append(self.env.process(self.start_up()))
        for place, customer in enumerate(self.present):
            if customer.process is None or customer.serving != (place < self.ready):
                if customer.process:
                    customer.process.interrupt()
                customer.interruptions += customer.serving
                customer.serving = place < self.ready
                customer.process = self.env.process(self.stay(customer))
            if customer.serving and customer.wait is None:
                customer.wait, customer.started = self.env.now - customer.arrived, True


def assert_near(outcomes, share):
    """Within four standard errors, by the means of 30 batches."""
    means = [np.mean(batch) for batch in np.array_split(np.array(outcomes), 30)]
    assert abs(np.mean(means) - share) < 4 * np.std(means, ddof=1) / np.sqrt(30) < 0.03


CASES = {
    "start-ups": (hysteresis(10, 4, slack=1), 2.5, 0.6, 3.0),
    "a crew that drops as the queue grows": (np.tile([[0], [0], [3], [3], [1], [2], [2]], 4), 1.8, 0, 2.0),
    "a crew that drops when one gives up": (np.tile([[0], [1], [1], [2], [3], [3], [3]], 4), 1.5, 0, 0.7),
    "patient customers": (hysteresis(8, 3, slack=1, lag=2), 1.6, 0, 1e12),
}


@pytest.mark.parametrize("name", CASES)
def test_against_simulation(name):
    policy, arrival, delay, patience = CASES[name]
    station = Station(policy, arrival, delay, patience, seed=1982)
    station.env.run(until=20_000 / arrival)
    seen = station.seen[200:-200]
    traffic = with_crew(policy, arrival, 1, delay, 1 / patience)
    interruptions = np.mean([c.interruptions for c in seen if c.admitted])
    assert interruptions == pytest.approx(traffic.interruptions(), rel=0.06)
    waits = Waits(traffic, True)
    for within in (0, 0.3, 1.2, np.inf):
        assert_near([c.started and c.wait <= within for c in seen], waits.service_level(within).value)
    for share in (0.8, 0.95):
        time = waits.quantile(share).value
        assert_near([c.wait <= time for c in seen if c.admitted], share)
