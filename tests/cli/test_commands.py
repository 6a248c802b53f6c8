"""`solve`, `sweep` and `example`, and what all commands share."""

import csv
import io
import json

import pytest
from samples import DECK_3, FIXTURES, THESIS_COSTS, shop

import pyqueue as pq
from pyqueue._base.data import examples

SHOP, TANDEM, RATES = (
    FIXTURES / f"format-1/{name}.toml" for name in ("machine-repair", "tandem", "rate-control")
)


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def rows(text):
    return list(csv.DictReader(io.StringIO(text), strict=True))


def is_for_solve(file):
    return not file.name.endswith(".py") and 'model = "forecast"' not in file.read_text("utf-8")


@pytest.mark.parametrize("name", [name for name, file in examples().items() if is_for_solve(file)])
def test_every_example_is_listed_and_solves_in_every_format(cli, saved, name):
    assert name in cli("example").out
    path = saved(cli("example", name).out, "example")
    result = pq.solve(pq.load(path))
    assert cli("solve", path) == (0, f"{result}\n", "")
    data = strict(cli("solve", path, "--format", "json").out)
    assert (data["policy"], data["value"]) == (result.policy.tolist(), result.value.tolist())
    assert (data["error_bound"], data["average_cost"]) == (result.error_bound, result.average_cost)
    assert data["steady_state"]["mean_wait"] == result.steady_state.mean_wait
    table = rows(cli("solve", path, "--format", "csv").out)
    assert [float(row["value"]) for row in table] == result.value.ravel().tolist()


def test_a_tandems_csv_names_each_state(cli):
    result = pq.solve(pq.load(TANDEM))
    for row in rows(cli("solve", TANDEM, "--format", "csv").out):
        x = int(row["x1"]), int(row["x2"])
        assert [int(row["policy1"]), int(row["policy2"])] == result.policy[x].tolist()
        assert float(row["probability"]) == result.steady_state.probabilities[x]


def test_figures_that_do_not_exist_are_null(cli):
    data = strict(cli("solve", RATES, "--set", "arrival_rate=20", "--format", "json").out)
    assert data["steady_state"] is data["average_cost"] is None
    assert (
        rows(cli("solve", RATES, "--set", "arrival_rate=20", "--format", "csv").out)[0]["probability"] == ""
    )
    data = strict(cli("solve", SHOP, "--set", "downtime_cost=0", "--format", "json").out)
    assert data["steady_state"]["mean_wait"] is None


def test_set(cli):
    def value(path, *settings):
        return strict(cli("solve", path, "--format", "json", *(f"--set={s}" for s in settings)).out)["value"]

    assert (
        value(SHOP, "Discount-Rate=.1", "spares = 3")
        == pq.solve(shop(discount_rate=0.1, spares=3)).value.tolist()
    )
    assert value(DECK_3, "discount_rate=0.1") == value(SHOP, "discount_rate=0.1")
    assert (
        value(SHOP, "server_cost.15=1") == pq.solve(shop(server_cost=[*THESIS_COSTS[:15], 1])).value.tolist()
    )
    assert len(value(TANDEM, "stations.0.capacity=7")) == 8


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", SHOP, "--set", "spare=1"], "did you mean spares?"),
        (["solve", SHOP, "--set", "spares"], "must be KEY=VALUE"),
        (["solve", SHOP, "--set", "discount_rate=0,1"], "has a comma"),
        (["solve", SHOP, "--set", "spares.0=1"], "10 has no part 0"),
        (["solve", TANDEM, "--set", "stations.2.capacity=1"], "the index must be from 0 to 1"),
        (["solve", RATES, "--set", "arrival_rate=9", "--set", "discount_rate=0"], "unstable"),
        (["solve", "absent.toml"], "absent.toml: cannot be read"),
        (["solve", SHOP, "--plot", "shop.gif"], "must end in .png, .svg or .pdf"),
        (["solve", SHOP, "--plot", "absent/shop.png"], "no such folder"),
        (["sweep", SHOP, "spares", 1, "-1e3"], "with spares=-1e3: spares: cannot be negative"),
        (["example", "tandm"], "did you mean tandem?"),
        (["solve"], "required: FILE"),
        ([], "usage:"),
    ],
)
def test_bad_usage_exits_2(cli, arguments, message):
    code, out, err = cli(*arguments)
    assert (code, out) == (2, "")
    assert message in err


def test_sweep(cli):
    arguments, results = ("sweep", SHOP, "spares", 0, 10), [pq.solve(shop(spares=n)) for n in (0, 10)]
    data = strict(cli(*arguments, "--format", "json").out)
    assert [(row["spares"], row["cost"]) for row in data] == [
        (0, results[0].value[0]),
        (10, results[1].value[0]),
    ]
    assert data[1]["saving"] == pq.fixed_crew(shop(), 6).value[0] - results[1].value[0]
    assert data[1]["steps"][:4] == [[1, 1], [2, 2], [4, 4], [6, 6]]
    assert [float(row["mean_in_queue"]) for row in rows(cli(*arguments, "--format", "csv").out)] == [
        result.steady_state.mean_in_queue for result in results
    ]
    assert cli(*arguments).out.splitlines()[2].endswith("1-2, 4, 6, 11-15")


def test_a_sweep_goes_on_past_an_unstable_value(cli):
    code, out, err = cli("sweep", RATES, "arrival_rate", 9, 1, "--set", "discount_rate=0", "--format", "json")
    assert (code, [row["converged"] for row in strict(out)]) == (0, [False, True])
    assert "arrival_rate=9: the queue is unstable" in err


def test_a_warning_is_one_line_and_said_once(cli):
    code, _, err = cli("sweep", RATES, "arrival_rate", 1, 2, "--set", "lost_customer_cost=5")
    assert (code, err) == (
        0,
        "pyqueue: warning: lost_customer_cost: has no effect, because the capacity is infinite\n",
    )


@pytest.mark.parametrize(
    "command", ["solve", "crews", "sweep", "plan", "fit", "simulate", "example", "reproduce", "run", "bench"]
)
def test_help_has_an_example(cli, command):
    code, out, _ = cli(command, "--help")
    assert code == 0
    assert f"pyqueue {command}" in out.partition("examples:")[2]
