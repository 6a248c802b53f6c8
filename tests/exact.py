"""Every model as a plain Markov decision process in exact rationals, written from the thesis's equations.

`choices(model)` maps each state to {action: (cost rate, {next state: rate})}.
"""

from fractions import Fraction
from itertools import product

import numpy as np

import pyqueue as pq

# Average cost is alpha * V in the limit; at this rate the two differ far below double precision.
VANISHING = Fraction(1, 2**400)


def choices(model, number=Fraction):
    build = {
        pq.ServerControl: _servers,
        pq.RateControl: _rates,
        pq.Tandem: _tandem,
        pq.NoWaitingTandem: _no_waiting,
    }
    return build[type(model)](model, lambda x: number(float(x)))


def _birth_and_death(model, f, x, cost, service):
    cost += f(model.holding_cost[x])
    moves = {x - 1: service} if x else {}
    if x < model.capacity:
        return cost, moves | {x + 1: f(model.arrival_rate[x])}
    return cost + f(model.arrival_rate[x]) * f(model.lost_customer_cost), moves


def _servers(model, f):
    return {
        x: {
            s: _birth_and_death(model, f, x, f(model.server_cost[s]), s * f(model.service_rate))
            for s in range(min(x, model.max_servers) + 1)
        }
        for x in range(model.capacity + 1)
    }


def _rates(model, f):
    idle = min(model.rate_cost) if model.idle_cost is None else model.idle_cost
    return {
        x: {
            rate: _birth_and_death(model, f, x, f(cost if x else idle), f(rate))
            for rate, cost in zip(model.service_rates, model.rate_cost, strict=True)
        }
        for x in range(model.capacity + 1)
    }


def _tandem(model, f):
    stations, joint = model.stations, model.server_cost
    most = [s.max_servers for s in stations] if joint is None else [n - 1 for n in joint.shape]

    def total(name, where):
        if getattr(model, name) is not None:
            return f(getattr(model, name)[where])
        return sum(f(getattr(station, name)[i]) for station, i in zip(stations, where, strict=True))

    def entry(x, crew):
        cost, moves = total("holding_cost", x) + total("server_cost", crew), {}
        if x[0] < stations[0].capacity:
            moves[(x[0] + 1, *x[1:])] = f(model.arrival_rate)
        else:
            cost += f(model.arrival_rate) * f(model.lost_customer_cost)
        for i, station in enumerate(stations):
            after = [n - (j == i) + (j == i + 1) for j, n in enumerate(x)]
            if crew[i] and all(n <= s.capacity for n, s in zip(after, stations, strict=True)):
                moves[tuple(after)] = crew[i] * f(station.service_rate)
        return cost, moves

    return {
        x: {c: entry(x, c) for c in product(*(range(min(n, m) + 1) for n, m in zip(x, most, strict=True)))}
        for x in product(*(range(station.capacity + 1) for station in stations))
    }


def _no_waiting(model, f):
    arrival, table = f(model.arrival_rate), {x: {} for x in product((0, 1), repeat=2)}
    for (i, first), (j, second) in product(enumerate(model.service_rates), repeat=2):
        costs, action = model.rate_cost, (first, second)
        cost = f(costs[i, j]) if costs.ndim == 2 else f(costs[i]) + f(costs[j])
        table[0, 0][action] = cost, {(1, 0): arrival}
        table[1, 0][action] = cost, {(0, 1): f(first)}
        table[0, 1][action] = cost, {(0, 0): f(second), (1, 1): arrival}
        table[1, 1][action] = cost + arrival * f(model.lost_customer_cost), {(1, 0): f(second)}
    return table


def as_actions(table, policy):
    return {x: tuple(policy[x].tolist()) if np.ndim(policy[x]) else policy[x].item() for x in table}


def values(table, actions, alpha):
    """Solve (alpha - A) V = g by elimination on sparse rows."""
    rows, right = {}, {}
    for x, action in actions.items():
        right[x], moves = table[x][action]
        rows[x] = {y: -rate for y, rate in moves.items() if rate} | {x: alpha + sum(moves.values())}
    states = list(table)
    for i, x in enumerate(states):
        for y in states[i + 1 :]:
            if factor := rows[y].pop(x, 0) / rows[x][x]:
                right[y] -= factor * right[x]
                for z, entry in rows[x].items():
                    if z != x:
                        rows[y][z] = rows[y].get(z, 0) - factor * entry
    value = {}
    for x in reversed(states):
        value[x] = (right[x] - sum(entry * value[y] for y, entry in rows[x].items() if y != x)) / rows[x][x]
    return {x: value[x] for x in states}


def improved(table, actions, value):
    """A greedy policy that keeps each action unless another is strictly better."""

    def outlook(x, action):
        cost, moves = table[x][action]
        return cost + sum(rate * (value[y] - value[x]) for y, rate in moves.items())

    return {x: min([actions[x], *table[x]], key=lambda action, x=x: outlook(x, action)) for x in table}


def optimum(table, actions, alpha):
    """The optimal values, by exact policy iteration from any start."""
    while True:
        value = values(table, actions, alpha)
        if (better := improved(table, actions, value)) == actions:
            return value
        actions = better


def by_enumeration(table, alpha):
    """The least value of each state over all policies."""
    every = [
        values(table, dict(zip(table, policy, strict=True)), alpha) for policy in product(*table.values())
    ]
    return {x: min(value[x] for value in every) for x in table}


def rate_of(model):
    return Fraction(model.discount_rate) or VANISHING


def error(result, value):
    """The distance that `error_bound` claims to bound."""
    if result.model.discount_rate:
        return max(abs(Fraction(result.value[x]) - v) for x, v in value.items())
    distance = abs(Fraction(result.average_cost) - VANISHING * next(iter(value.values())))
    return max(distance - Fraction(1, 2**300), 0)
