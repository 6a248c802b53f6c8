"""A simulation in SimPy of customers and servers one by one, which knows nothing of the Markov chain."""

import random
from collections import Counter

import numpy as np
import pytest
import simpy
from solver.crew.cases import one_at_a_time, pool

import pyqueue as pq


class Shop:
    """Each customer, and each server who is starting up, is a process that a decision may interrupt."""

    def __init__(self, model, policy, admit, seed):
        self.model, self.policy, self.admit = model, policy, admit
        self.env, self.draw = simpy.Environment(), random.Random(seed).expovariate
        self.line, self.in_service, self.starting = [], set(), []
        self.ready = self.wanted = self.since = 0
        self.totals = Counter()
        self.decide()
        self.env.process(self.arrivals())

    def tally(self):
        model, span = self.model, self.env.now - self.since
        waiting = len(self.line) - len(self.in_service)
        rate = (
            model.holding_cost[len(self.line)] + model.server_cost[self.wanted] + model.waiting_cost * waiting
        )
        self.totals.update(cost=span * rate, mean_in_queue=span * waiting, mean_crew=span * self.wanted)
        self.since = self.env.now

    def decide(self):
        state = len(self.line), self.ready
        wanted, self.open = int(self.policy[state]), self.admit[state]
        self.totals["crew_changes"] += wanted != self.wanted
        self.wanted = wanted
        if wanted < self.ready:
            self.totals["cost"] += self.model.stop_cost * (self.ready - wanted)
            self.ready = wanted
        elif not self.model.startup_time:
            self.come_ready(wanted - self.ready)
        while len(self.starting) > wanted - self.ready:
            self.starting.pop().interrupt()
        while len(self.starting) < wanted - self.ready:
            self.starting.append(self.env.process(self.start_up()))
        serving = set(self.line[: self.ready])
        for customer in self.line:
            if (customer in serving) != (customer in self.in_service):
                customer.interrupt()
        self.in_service = serving

    def come_ready(self, servers):
        self.ready += servers
        self.totals.update(starts=servers, cost=self.model.start_cost * servers)

    def start_up(self):
        try:
            yield self.env.timeout(self.draw(1 / self.model.startup_time))
        except simpy.Interrupt:
            return
        self.tally()
        self.starting.remove(self.env.active_process)
        self.come_ready(1)
        self.decide()

    def arrivals(self):
        while True:
            yield self.env.timeout(self.draw(self.model.arrival_rate[0]))
            self.tally()
            if self.open:
                self.line.append(self.env.process(self.customer()))
                self.decide()
                self.totals["wait_probability"] += self.line[-1] not in self.in_service
            else:
                self.totals.update(loss_probability=1, cost=self.model.lost_customer_cost)

    def customer(self):
        me = self.env.active_process
        while True:
            served = me in self.in_service
            try:
                yield self.env.timeout(
                    self.draw(self.model.service_rate if served else 1 / self.model.patience)
                )
                break
            except simpy.Interrupt:
                continue
        self.tally()
        self.line.remove(me)
        self.in_service.discard(me)
        if not served:
            self.totals.update(abandon_probability=1, cost=self.model.abandonment_cost)
        self.decide()


@pytest.mark.parametrize("delay", [0, 0.7])
@pytest.mark.parametrize("optimal", [True, False])
def test_a_simulation_agrees(optimal, delay):
    keywords = {"arrival_rate": 4, "start_cost": 1, "stop_cost": 0.5, "min_servers": 1, "waiting_cost": 2}
    keywords |= {"patience": 3, "abandonment_cost": 9, "admission_control": True, "lost_customer_cost": 8}
    model = pool(9, 5, **keywords, startup_time=delay, discount_rate=0)
    result = pq.solve(model) if optimal else pq.evaluate(model, np.maximum(one_at_a_time(10, 5), 1))
    shop, span, batches = Shop(model, result.policy, result.admit, seed=1), 200, []
    for batch in range(1, 22):
        shop.env.run(batch * span)
        batches.append(shop.totals)
        shop.totals = Counter()
    names = "mean_in_queue", "mean_crew", "crew_changes", "starts"
    expected = {"cost": result.average_cost} | {name: getattr(result.steady_state, name) for name in names}
    for name in "loss_probability", "wait_probability", "abandon_probability":
        expected[name] = 4 * getattr(result.steady_state, name)
    for name, figure in expected.items():
        rates = np.array([totals[name] for totals in batches[1:]]) / span
        error = rates.std(ddof=1) / np.sqrt(len(rates))
        assert abs(rates.mean() - figure) < 4 * error < 0.35 * figure, name
