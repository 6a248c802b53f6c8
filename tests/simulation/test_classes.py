"""Priority classes: against a plain reference on logs, Cobham's formula, and the exact figures."""

import heapq
import json
import pickle

import numpy as np
import pytest
from logs import HOUR, flat, log_of

import pyqueue as pq
from pyqueue._forecast.model.class_keyword import MAX_CLASSES


def plan_of(shares, **keywords):
    classes = [
        {"name": f"c{k}", "share": share, "targets": {"service_level": 0.5, "within": 60 * (k + 1)}}
        for k, share in enumerate(shares)
    ]
    day = {
        "arrivals": [10, 10],
        "servers": [3, 3],
        "start": "00:00",
        "period": "12 h",
        "service_time": "5 min",
    }
    return pq.plan(pq.Forecast(**day | {"time_unit": "second", "classes": classes} | keywords))


def by_priority(times, durations, classes, servers, patience):
    """Each customer's wait, if a free server takes the longest wait of the most urgent class."""
    free, waiting, waits, coming = [0.0] * servers, [], np.zeros(len(times)), 0
    while coming < len(times) or waiting:
        now = free[0] if waiting else max(free[0], times[coming])
        while coming < len(times) and times[coming] <= now:
            heapq.heappush(waiting, (classes[coming], coming))
            coming += 1
        _, i = heapq.heappop(waiting)
        waits[i] = min(max(now - times[i], 0), patience)
        if waits[i] < patience:
            heapq.heapreplace(free, times[i] + waits[i] + durations[i])
        else:
            free[0] = now if not waiting else free[0]
            heapq.heapify(free)
    return waits


@pytest.mark.parametrize(("count", "patience"), [(3, np.inf), (3, 400), (MAX_CLASSES, 900)])
def test_a_log_is_served_by_its_own_classes(count, patience):
    rng = np.random.default_rng(count)
    times, classes = (
        np.sort(rng.choice(24 * HOUR * 1000, 900, replace=False)) / 1000,
        rng.integers(count, size=900),
    )
    durations = (rng.exponential(200 + 200 * classes / count) + 1).round(3)
    impatient = {"patience": "constant"} if patience < np.inf else {}
    plan = plan_of([1 / count] * count, **dict.fromkeys(impatient, patience))
    log = log_of(times, durations, level=[f"C{k}" for k in classes])
    run = pq.simulate(plan, log=log, columns={"class": "level"}, **impatient)
    waits = by_priority(times, durations, classes, 3, patience)
    assert waits[classes == count - 1].mean() > 2 * waits[classes == 0].mean() > 0
    for k in range(count):
        own, found = waits[classes == k], run.classes[f"c{k}"]["overall"]
        assert found["arrivals"] == pytest.approx(len(own))
        assert found["mean_wait"].mean == pytest.approx(own.mean(), rel=1e-6)
        assert found["service_level"].mean == pytest.approx((own <= 60 * (k + 1)).mean())


def test_one_who_is_handed_over_goes_before_the_most_urgent():
    """B is sent back at noon with 50 s to go, behind A. The urgent C has waited since before then."""
    noon = 12 * HOUR
    log = log_of([noon - 20, noon - 10, noon - 5], [50, 60, 1], level=["c1", "c1", "c0"])
    run = pq.simulate(
        plan_of([0.5, 0.5], servers=[2, 1], shift_end="hand-over"), log=log, columns={"class": "level"}
    )
    assert run.classes["c0"]["overall"]["mean_wait"].mean == pytest.approx(5 + 30 + 50)


def test_a_missing_duration_is_drawn_from_its_own_class():
    log = log_of([0, 1000, 2000, 2001], [7, 500, None, 7], level=["c0", "c1", "c1", "c0"])
    run = pq.simulate(plan_of([0.5, 0.5], servers=[1, 1]), log=log, columns={"class": "level"})
    assert run.classes["c0"]["overall"]["mean_wait"].mean == pytest.approx(499 / 2)


def test_cobhams_formula_for_constant_services():
    shares = np.array([0.2, 0.3, 0.5])
    plan = plan_of(shares, arrivals=[100], servers=[1], period=400, service_time=3, cyclic=True, start=None)
    run, loads = pq.simulate(plan, service="constant"), np.append(0, 0.75 * shares.cumsum())
    for k, wait in enumerate(0.75 * 3 / 2 / (1 - loads[:-1]) / (1 - loads[1:])):
        found = run.classes[f"c{k}"]["overall"]["mean_wait"]
        assert abs(found.mean - wait) < 2 * found.half_width < 0.1 * wait


@pytest.mark.parametrize("keywords", [{}, {"shift_end": "hand-over", "patience": 900, "cyclic": True}])
def test_the_intervals_cover_the_exact_figures(keywords):
    day = {"arrivals": [30, 60, 25], "servers": [4, 6, 3], "period": "1 h"}
    plan = plan_of([[0.1, 0.3, 0.5], 0.2, [0.7, 0.5, 0.3]], **day | keywords)
    run = pq.simulate(plan)
    for name, exact in plan.classes.items():
        assert run.classes[name].keys() == exact.keys()
        assert run.classes[name]["arrivals"] == pytest.approx(exact["arrivals"], rel=0.03)
        for figure in "service_level", "wait_probability", "abandon_probability", "mean_wait":
            found = run.classes[name][figure]
            assert (abs(found.mean - exact[figure]) <= 2 * found.half_width + 1e-9).all(), (name, figure)
        assert run.holds[f"{name}.service_level"] is exact["overall"]["meets_targets"]


def test_a_class_that_the_plan_lacks_is_refused_and_no_column_is_said():
    log = log_of([0, 5], [1, 1], level=["c0", "vip"])
    with pytest.raises(pq.InputError, match=r"has the class .vip., but the plan's are .c0., .c1."):
        pq.simulate(plan_of([0.5, 0.5]), log=log, columns={"class": "level"})
    assert "The classes are drawn by their shares" in flat(pq.simulate(plan_of([0.5, 0.5]), log=log))


def test_every_format_has_the_classes(tmp_path):
    run = pq.simulate(plan_of([0.5, 0.5]))
    for suffix in "json", "csv", "xlsx", "html":
        run.save(tmp_path / f"run.{suffix}")
    kept = json.loads((tmp_path / "run.json").read_text("utf-8"))["classes"]["c1"]
    assert kept["service_level"]["mean"] == run.classes["c1"]["service_level"].mean.tolist()
    assert "service_level[c1]_half_width" in (tmp_path / "run.csv").read_text("utf-8")
    assert "c1.service_level: holds, for at least 50% within 2 min" in flat(pickle.loads(pickle.dumps(run)))
