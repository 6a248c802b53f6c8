"""The search for the best fixed crew, against trying every crew and every admission limit.

The oracle uses dense matrices, and none of the package's solvers.
"""

import math
import warnings
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.linalg import expm

import pyqueue as pq
from pyqueue._models.figures import TARGETS
from pyqueue._solver.sizing.limits import costs_by_limit, figures_by_limit
from pyqueue._solver.sizing.monotone import Monotonicity

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(no effect|starting state|sure digits):pyqueue.QueueWarning"
)

MOST, WITHIN = 5, 0.3
KEYWORDS = {
    "room": ["tight", "roomy", "waiting_room", "infinite"],
    "arrivals": ["steady", "overload", "falling", "any"],
    "patience": [None, 0.15, 4],
    "admission_control": [False, True],
    "costs": ["none", "wages", "linear", "convex", "any"],
    "discount_rate": [0, 0.2],
    "changes": [{}, {"start_cost": 1.5, "stop_cost": 1}, {"startup_time": 0.7}],
}
LONG = 90  # stands for infinite capacity in the oracle


def is_a_model(room, arrivals, costs, changes, discount_rate, **_):
    """The oracle's stand-in for infinite capacity needs a long queue to be improbable or far off."""
    if (room == "waiting_room" and changes) or (costs == "none" and (discount_rate or changes)):
        return False
    return room != "infinite" or not (
        "any" in (arrivals, costs) or (discount_rate and arrivals == "overload")
    )


def is_slow(room, arrivals, changes, **_):
    """At infinite capacity, changes of crew run only as large tests, but for those with steady arrivals."""
    return room == "infinite" and arrivals != "steady" and bool(changes)


EVERY = [
    keywords
    for values in product(*KEYWORDS.values())
    if is_a_model(**(keywords := dict(zip(KEYWORDS, values, strict=True))))
]


def build(rng, room, arrivals, costs, changes, **keywords):
    """A model with these keywords, random numbers, and targets near what some crew and limit reach."""
    size = {"tight": MOST, "roomy": MOST + 4, "waiting_room": MOST + 2, "infinite": math.inf}[room]
    states = LONG + 1 if room == "infinite" else size + 1
    rate, holding = rng.uniform(0.6, 1.4) + 3 * (arrivals == "overload"), rng.uniform(0, 3)
    if room == "infinite":  # far from any crew's rate, so that LONG states are enough
        rate = 6.5 if arrivals == "overload" else rng.choice([0.6, 1.4])
    keywords |= changes | ({"waiting_room": 2} if room == "waiting_room" else {"capacity": size})
    if arrivals == "falling":
        keywords["arrival_rate"] = lambda x: 3 * rate * np.maximum(1 - x / min(size, 30), 0)
    else:
        keywords["arrival_rate"] = rng.uniform(0.1, 4, states) if arrivals == "any" else rate
    if costs != "none":
        keywords["server_cost"] = rng.uniform(1, 9, MOST + 1) if rng.random() < 0.3 else rng.uniform(0.1, 3)
        keywords["lost_customer_cost"] = rng.choice([0, 0.5, 6])
    if costs not in ("none", "wages"):
        keywords["waiting_cost"] = rng.choice([0, 2, 0 if costs == "linear" else -4])
        keywords["abandonment_cost"] = rng.choice([0, 3]) if keywords["patience"] else 0
        shapes = {
            "linear": holding,
            "convex": {"polynomial": [0, 0, holding]},
            "any": rng.normal(0, 4, states),
        }
        keywords["holding_cost"] = shapes[costs]
    keywords |= {"service_rate": 1, "max_servers": MOST, "min_servers": rng.choice([0, 0, 2])}
    plain = pq.ServerControl(**keywords)
    crew = rng.integers(2, MOST + 1)
    near = figures(plain, crew, rng.choice([limit for limit in limits(plain, crew) if limit][:9]))
    offered = [name for name in TARGETS if name != "availability"]  # which only a repair shop has
    names = rng.choice(offered, rng.integers(costs == "none", 4), replace=False).tolist()
    slack = {name: rng.uniform(0.9, 1.3) ** (-1 if name == "service_level" else 1) for name in names}
    targets = {name: min(max(near[name] * slack[name], 1e-4), 0.999) for name in names}
    return pq.ServerControl(**keywords, targets=targets | {"within": WITHIN})


def capacity(model, crew):
    if model.waiting_room is not None:
        return crew + model.waiting_room
    if model.capacity < math.inf:
        return model.capacity
    return int(np.append(by_state(model.arrival_rate, LONG - 1), 0).argmin())  # as far as arrivals go on


def limits(model, crew):
    return list(range(capacity(model, crew) + 1)) if model.admission_control else [capacity(model, crew)]


def by_state(schedule, last):
    return np.array(schedule(np.arange(last + 1.0)) if callable(schedule) else schedule[: last + 1])


def chain(model, ready, limit):
    """The generator and the cost rates, without pay, of states 0 to `limit`."""
    x, arrival = np.arange(limit + 1), by_state(model.arrival_rate, limit)
    waiting, abandon = np.maximum(x - ready, 0), 1 / (model.patience or math.inf)
    moves = np.diag(arrival[:-1], 1) + np.diag((x - waiting + abandon * waiting)[1:], -1)
    cost = (
        by_state(model.holding_cost, limit)
        + (model.waiting_cost + abandon * model.abandonment_cost) * waiting
    )
    if limit < LONG:
        cost[-1] += model.lost_customer_cost * arrival[-1]
    return moves - np.diag(moves.sum(1)), cost


def stationary(generator):
    system = generator.T.copy()
    system[-1] = 1
    return np.linalg.solve(system, np.eye(len(system))[-1])


def figures(model, crew, limit):
    x, p = np.arange(limit + 1), stationary(chain(model, crew, limit)[0])
    flow, abandon = p * by_state(model.arrival_rate, limit), 1 / (model.patience or math.inf)
    queue, places = p @ np.maximum(x - crew, 0), min(max(limit - crew, 0), 25)
    tagged = np.diag(crew + abandon * np.arange(places), -1)  # by place in the line; 0 is in service
    tagged -= np.diag(tagged.sum(1) + abandon * (np.arange(places + 1) > 0))
    in_time = np.append(expm(tagged * WITHIN)[:, 0], np.zeros(LONG))[np.maximum(x - crew + 1, 0)]
    return {
        "service_level": flow[:-1] @ in_time[:-1] / flow.sum(),
        "mean_wait": queue / flow[:-1].sum(),
        "wait_probability": flow[crew:-1].sum() / flow.sum(),
        "abandon_probability": abandon * queue / flow.sum(),
        "loss_probability": flow[-1] / flow.sum(),
        "utilisation": p @ np.minimum(x, crew) / crew,
    }


def cost(model, crew, limit):
    wage, discount, start = (
        by_state(model.server_cost, MOST)[crew],
        model.discount_rate,
        model.start_cost or 0,
    )
    generator, rates = chain(model, crew, limit)
    if not discount:
        return stationary(generator) @ rates + wage
    identity = np.eye(limit + 1)
    value = np.linalg.solve(discount * identity - generator, rates + wage)
    if not model.startup_time:
        return value[0] + start * crew
    for ready in reversed(range(crew)):
        generator, rates = chain(model, ready, limit)
        starts = (crew - ready) / model.startup_time
        value = np.linalg.solve(
            (discount + starts) * identity - generator, rates + wage + starts * (value + start)
        )
    return value[0]


def meets(model, crew, limit):
    demands = model.targets.demands
    overloaded = limit == LONG and stationary(chain(model, crew, limit)[0])[-1] > 1e-3
    if overloaded and (demands or not model.discount_rate):
        return False
    if not (demands and crew and limit):
        return not demands
    found = figures(model, crew, limit)
    return all(
        found[name] >= target if name == "service_level" else found[name] <= target
        for name, target in demands.items()
    )


def check(keywords, seed):
    """Returns whether some crew meets the targets."""
    model = build(np.random.default_rng(seed), **keywords)
    pairs = [(n, limit) for n in range(model.min_servers, MOST + 1) for limit in limits(model, n)]
    if keywords["costs"] != "none":
        costs = {pair: cost(model, *pair) for pair in pairs}
        pairs.sort(key=costs.get)
    best = next((pair for pair in pairs if meets(model, *pair)), None)
    if best is None:
        with pytest.raises(
            pq.InputError, match="out of reach" if model.targets.demands else "unstable with every"
        ):
            pq.fixed_crew(model)
        return False
    late_limits = model.startup_time and model.discount_rate and model.admission_control
    with warnings.catch_warnings():
        if late_limits and keywords["room"] == "infinite":  # too many limits to try them all
            warnings.filterwarnings("ignore", ".*a cheaper one may exist")
        result = pq.fixed_crew(model)
    crew, tolerance = result.crew, 1e-7 if keywords["room"] == "infinite" else 1e-10
    admit = result.admit if result.admit.ndim == 1 else result.admit[:, crew]
    limit = min(int(np.append(admit, False).argmin()), capacity(model, crew))
    if keywords["costs"] == "none":
        assert crew == best[0], model
    elif late_limits:
        assert result.cost <= costs[best] + tolerance, (
            model
        )  # the cheapest rule may differ until the crew is ready
    else:
        assert result.cost == pytest.approx(costs[best], rel=tolerance, abs=tolerance), model
    assert limit == LONG or meets(model, crew, limit), model
    return True


@pytest.mark.parametrize("room", KEYWORDS["room"])
def test_every_combination_of_keywords(room):
    quick = [(keywords, seed) for seed, keywords in enumerate(EVERY) if not is_slow(**keywords)]
    reached = [check(keywords, seed) for keywords, seed in quick if keywords["room"] == room]
    assert 0.7 * len(reached) < sum(reached) < len(reached)


@pytest.mark.large
@pytest.mark.parametrize("repeat", range(1, 6))
def test_every_combination_with_other_numbers(repeat):
    for seed, keywords in enumerate(EVERY):
        check(keywords, (repeat, seed))


def test_what_the_search_takes_as_proved_holds():
    """A wrong claim seldom changes the best crew, so each is checked on its own."""
    for seed, keywords in enumerate(EVERY):
        if keywords["room"] == "infinite" or "start_cost" in keywords["changes"]:
            continue
        model = build(np.random.default_rng((0, seed)), **keywords)
        shape, unpaid = Monotonicity(model), replace(model, server_cost=0)
        costs = [min(cost(unpaid, n, limit) for limit in limits(model, n)) for n in range(MOST + 1)]
        assert shape.least_queue_cost <= min(costs) + 1e-10, model
        assert not shape.queue_cost_falls or (np.diff(costs) <= 1e-10).all(), model
        reached = [figures(model, n, capacity(model, n)) for n in range(1, MOST + 1)]
        for name in shape.improving_targets():
            rises = np.diff([each[name] for each in reached]) * (-1 if name == "service_level" else 1)
            assert (rises <= 1e-12).all(), (name, model)


@pytest.mark.parametrize("patience", [None, 0.4])
@pytest.mark.parametrize("discount", [0, 0.2])
def test_the_figures_and_costs_of_every_limit(patience, discount):
    keywords = {"room": "roomy", "arrivals": "any", "costs": "any", "changes": {}, "admission_control": True}
    model = build(np.random.default_rng(1), **keywords, patience=patience, discount_rate=discount)
    model = replace(
        model, server_cost=0, lost_customer_cost=4, targets={"service_level": 0.5, "within": WITHIN}
    )
    found = figures_by_limit(model, 3, model.arrival_rate)
    costs = costs_by_limit(model, 3, model.arrival_rate, model.holding_cost) / (discount or 1)
    assert costs == pytest.approx([cost(model, 3, limit) for limit in limits(model, 3)], rel=1e-12)
    for limit in limits(model, 3)[1:]:
        assert {name: found[name][limit] for name in found} == pytest.approx(
            figures(model, 3, limit), abs=1e-13
        )
