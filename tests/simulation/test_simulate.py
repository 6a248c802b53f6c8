"""The public face of `simulate`: its arguments, its verdicts, its output and its manners."""

import csv
import dataclasses
import datetime as dt
import io
import json
import pickle
import threading
import tracemalloc
import warnings

import numpy as np
import pytest
from samples import FIXTURES

import pyqueue as pq
from pyqueue._base import progress
from pyqueue._simulation import runs

FILES = FIXTURES / "format-1"
DAY = """model = "forecast"
arrivals = [30, 80, 160, 60]
period = "1 h"
start = "08:00"
service_time = "3 min"
targets = {service_level = 0.8, within = "20 s"}
"""


def desk(crew=2, **keywords):
    return pq.fixed_crew(pq.ServerControl(**{"arrival_rate": 1, "service_rate": 1} | keywords), crew)


def flat(run):
    return " ".join(str(run).split())


def test_the_seed_alone_decides_the_result(monkeypatch):
    rule, found = pq.solve(pq.load(FILES / "server-pool.toml")), []
    for threads, seed in (1, 7), (5, 7), (5, 8):
        monkeypatch.setattr(runs, "thread_count", lambda threads=threads: threads)
        found.append(pq.simulate(rule, service=1.2, seed=seed))
    assert found[0] == found[1] != found[2]
    assert str(found[0]) == str(found[1])


def test_observed_durations_may_carry_their_unit():
    crew = desk(time_unit="minute")
    forms = [0.5, 1.5], ["30 s", dt.timedelta(seconds=90)], np.array([30, 90], "timedelta64[s]")
    assert len({pq.simulate(crew, service=form).mean_wait.mean for form in forms}) == 1


@pytest.mark.parametrize(
    ("limit", "holds", "words"),
    [(0.4, True, "holds"), (0.3, False, "is missed"), (1 / 3, None, "the run cannot tell")],
)
def test_the_three_verdicts(limit, holds, words):
    run = pq.simulate(desk(targets={"wait_probability": limit}))  # Erlang's C is 1/3
    assert run.holds == {"wait_probability": holds}
    assert f"wait_probability: {words}" in flat(run)


def test_a_plan_must_meet_its_target_in_every_period(saved):
    plan = pq.plan(pq.load(saved(DAY + "servers = [6, 5, 16, 9]", "day.toml")))
    run = pq.simulate(plan)
    assert run.service_level.mean > 0.8
    assert run.holds == {"service_level": False}
    assert "Periods: 3 met, 1 missed. The worst is 09:00" in flat(run)
    assert (run.cost.mean, run.cost.half_width) == (36, 0)
    assert (run.fixed_crew.crew, run.fixed_crew.cost.mean) == (11, 44)


def test_one_period_too_close_to_tell_leaves_the_verdict_open(saved):
    day = pq.load(saved(DAY + "servers = [9, 12, 12, 12]", "day.toml"))
    worst = float(pq.plan(day).service_level.min())
    run = pq.simulate(pq.plan(dataclasses.replace(day, targets={"service_level": worst, "within": "20 s"})))
    assert "Periods: 3 met, 1 too close to tell" in flat(run)
    assert run.holds == {"service_level": None}


def test_a_backlog_that_no_crew_comes_for_waits_for_ever():
    day = pq.Forecast(arrivals=[5, 5], servers=[9, 0], period=1, service_time=0.1, targets={"mean_wait": 1})
    with warnings.catch_warnings(action="ignore"):
        plan = pq.plan(day)
    run = pq.simulate(plan)
    assert run.periods["mean_wait"].mean[1] == run.mean_wait.mean == np.inf
    assert run.holds == {"mean_wait": False}


@pytest.mark.parametrize(
    ("keywords", "service", "cause"),
    [
        ({}, [1, 3], r"its load is 2 \(in servers\), and a long queue has 2"),
        ({"arrival_rate": 3, "holding_cost": 1, "discount_rate": 0.1}, None, "its load is 3"),
    ],
)
def test_an_unstable_queue_is_flagged(keywords, service, cause):
    with pytest.warns(pq.QueueWarning, match=f"the queue is unstable: {cause}"):
        run = pq.simulate(desk(targets={"mean_wait": 5}, **keywords), service=service)
    assert (run.settled, run.mean_wait.mean, run.holds["mean_wait"]) == (False, np.inf, False)
    assert "The queue is unstable" in str(run)


def test_a_queue_that_is_still_growing_at_the_cap_is_flagged(monkeypatch):
    monkeypatch.setattr(runs, "MAX_CUSTOMERS", 2**20)
    cycle = pq.Forecast(
        arrivals=[9, 9], servers=[10, 10], period=1, service_time=1, cyclic=True, targets={"mean_wait": 9}
    )
    with pytest.warns(pq.QueueWarning, match="still drifting"):
        run = pq.simulate(pq.plan(cycle), service=[1.2])
    assert (run.settled, run.holds) == (False, {"mean_wait": None})


def test_a_slow_start_is_outlasted():
    """Overloaded, the queue takes some thousand services to reach its level of 1,000."""
    run = pq.simulate(desk(1, arrival_rate=1.2, patience=5000))
    assert abs(run.mean_in_system.mean - run.mean_in_system.exact) < 2 * run.mean_in_system.half_width


def test_memory_does_not_grow_with_the_run(monkeypatch):
    crew, peaks, sizes = desk(), [], []
    monkeypatch.setattr(runs, "thread_count", lambda: 1)
    for customers in 2**19, 2**23:
        monkeypatch.setattr(runs, "FIRST_CUSTOMERS", customers)
        tracemalloc.start()
        sizes.append(pq.simulate(crew).customers)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert sizes[1] > 10 * sizes[0]
    assert peaks[1] < 1.2 * peaks[0]


def test_an_interrupt_stops_every_thread(monkeypatch):
    def interrupt(step):
        if "replication 1 of" in step:
            raise KeyboardInterrupt

    for name in "FIRST_CUSTOMERS", "MAX_CUSTOMERS":
        monkeypatch.setattr(runs, name, 10**10)  # many minutes for each replication
    before = threading.active_count()
    with progress.listening(interrupt), pytest.raises(KeyboardInterrupt):
        pq.simulate(desk())
    assert threading.active_count() == before


def test_no_wait_for_a_thread_is_untimed(monkeypatch):
    """On Windows, Ctrl-C does not end such a wait."""
    timeouts, plain = [], threading.Condition.wait

    def wait(self, timeout=None):
        if threading.current_thread() is threading.main_thread() and working.is_set():
            timeouts.append(timeout)
        return plain(self, timeout)

    def report(step):
        if "replication 1 of" in step:  # the threads have started
            working.set()

    working = threading.Event()
    monkeypatch.setattr(threading.Condition, "wait", wait)
    with progress.listening(report):
        runs_once = list(runs.in_threads(lambda number, cancel: cancel.wait(0.25), 1, "replication"))
    assert runs_once == [False]
    assert timeouts
    assert None not in timeouts


def test_the_rounds_of_a_settled_run_all_count(monkeypatch):
    sizes, plain = [], runs._round
    monkeypatch.setattr(runs, "_round", lambda *given: sizes.append(given[1]) or plain(*given))
    run = pq.simulate(desk(20, arrival_rate=18.5))
    assert len(sizes) > 1
    assert run.customers == pytest.approx(0.8 * runs.GROUPS * sum(sizes), rel=0.01)  # less the warm-up


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"service": "normal"}, 'service: must be "exponential", "constant", a number'),
        ({"service": True}, "service: must be"),
        ({"service": -1}, "service: cannot be negative"),
        ({"service": 180}, "not a duration"),
        ({"service": []}, "service: the list is empty"),
        ({"service": [0, 0]}, "service: the mean of the durations: must be above 0"),
        ({"patience": np.array([1, np.nan])}, r"patience\[1\]: must be a finite number"),
        (
            {"service": np.array([3], "timedelta64[s]")},
            "service: has real times, but the model has no time_unit",
        ),
        ({"seed": -1}, "seed: cannot be negative"),
    ],
)
def test_bad_arguments(keywords, message):
    with pytest.raises(pq.InputError, match=message):
        pq.simulate(desk(), **keywords)


@pytest.mark.parametrize("keywords", [{"patience": "constant"}, {"startup": 2}, {"where": {"a": "b"}}])
def test_an_argument_without_effect(keywords):
    with pytest.warns(pq.QueueWarning, match="has no effect"):
        pq.simulate(desk(), **keywords)


@pytest.mark.parametrize("name", ["tandem", "no-waiting-tandem", "rate-control"])
def test_tandems_and_rate_control_are_refused(name, cli):
    with pytest.raises(pq.InputError, match="not tandems or rate control"):
        pq.simulate(pq.solve(pq.load(FILES / f"{name}.toml")))
    done = cli("simulate", FILES / f"{name}.toml")
    assert (done.code, done.out) == (2, "")
    assert "cannot be simulated" in done.err


def test_other_refusals(saved):
    forecast = pq.load(saved(DAY, "day.toml"))
    with pytest.raises(pq.InputError, match=r"must be a Plan or a Result, not a Forecast; pq\.plan"):
        pq.simulate(forecast)
    with pytest.raises(pq.InputError, match="a plan has no start-ups"):
        pq.simulate(pq.plan(forecast), startup="constant")
    with pytest.raises(pq.InputError, match="arrivals are too rare"):
        pq.simulate(desk(service_rate=1e9))
    with pytest.raises(pq.InputError, match="no one arrives"):
        pq.simulate(desk(arrival_rate=0))


def test_the_command_gives_what_python_does(cli):
    file, flags = (
        FILES / "call-centre.toml",
        ["--service", 0.5, "--patience", "constant", "--seed", 3, "--crew", 12],
    )
    flags += ["--set", "patience=2min"]
    model = pq.ServerControl(
        arrival_rate=200,
        service_time="3 min",
        patience="2 min",
        time_unit="hour",
        targets=pq.load(file).targets,
    )
    run = pq.simulate(pq.fixed_crew(model, 12), service=0.5, patience="constant", seed=3)
    assert cli("simulate", file, *flags).out == f"{run}\n"
    assert max(map(len, str(run).splitlines())) < 80
    data = json.loads(cli("simulate", file, *flags, "--format", "json").out)
    assert data["mean_wait"] == vars(run.mean_wait)
    assert data["fixed_crew"]["wait_percentiles"]["99"]["mean"] == run.fixed_crew.wait_percentiles[99].mean
    rows = {
        row["figure"]: row
        for row in csv.DictReader(io.StringIO(cli("simulate", file, *flags, "--format", "csv").out))
    }
    assert float(rows["service_level"]["fixed_crew_half_width"]) == run.fixed_crew.service_level.half_width


def test_the_command_replays_a_log_through_a_plan(cli, saved):
    log = "a,b,team\n" + "".join(
        f"2026-03-0{day} 08:00:0{second},100,{team}\n" for day in (2, 3) for second, team in enumerate("xxy")
    )
    flags = ["--log", saved(log, "calls.csv"), "--crew", 1, "--format", "csv", "--set", "log.where.team=x"]
    flags += ["--set", "log.columns.start=a", "--set", "log.columns.service_time=b in seconds"]
    assert (
        "--set log.KEY=VALUE"
        in cli("simulate", saved(DAY, "day.toml"), *flags[:2], "--set", "log.columns.service_time=b").err
    )
    done = cli("simulate", saved(DAY, "day.toml"), *flags)
    assert done.code == 0, done.err
    first = next(csv.DictReader(io.StringIO(done.out)))
    assert (first["start"], float(first["mean_wait"])) == ("08:00", pytest.approx(99 / 2 / 3600))
    assert (
        "did you mean columns?" in cli("simulate", saved(DAY, "day.toml"), "--set", "log.column.start=a").err
    )


def test_a_pickle_names_only_public_classes(saved):
    class Public(pickle.Unpickler):
        def find_class(self, module, name):
            assert module == "pyqueue" or module.startswith("numpy"), (module, name)
            return super().find_class(module, name)

    for answer in desk(targets={"mean_wait": 1}), pq.plan(pq.load(saved(DAY, "day.toml"))):
        run = pq.simulate(answer)
        copy = Public(io.BytesIO(pickle.dumps(run))).load()
        assert (copy, str(copy), copy._repr_html_()) == (run, str(run), run._repr_html_())


def test_durations_in_the_wrong_unit_warn():
    with pytest.warns(
        pq.QueueWarning, match="patience: the durations have a mean of 5 h, but the model's is 5 min"
    ):
        pq.simulate(desk(time_unit="minute", patience=5), patience=[200, 400])


def test_a_kept_pickle_is_whole():
    """Never edit the fixture."""
    kept = pickle.loads((FILES / "pickles/simulation.pickle").read_bytes())
    assert (kept["rule"].holds, kept["rule"].fixed_crew.crew) == ({"saving": False}, 8)
    assert abs(kept["rule"].cost.mean - 9.99) < 0.01 + kept["rule"].cost.half_width
    assert "the saving is gone" in str(kept["rule"])
    assert kept["plan"].periods["service_level"].mean.shape == (4,)
    assert "in every period" in flat(kept["plan"])


def test_a_crew_given_for_a_forecast_is_not_paid_while_no_one_comes(cli, saved):
    day = saved(DAY.replace("[30,", "[0, 0, 30,"), "day.toml")
    assert json.loads(cli("simulate", day, "--crew", 12, "--format", "json").out)["cost"]["mean"] == 48
