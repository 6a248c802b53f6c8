"""Model files as people save them, and as they go wrong."""

import pytest
from samples import FIXTURES, counter

import pyqueue as pq

CLEAN = """model = "server-control"  # işçi maliyeti
arrival_rate = 4
service_rate = 1.5
capacity = 20
holding_cost = 2
server_cost = [0, 4, 10, 18, 28, 40, 54]
discount_rate = 0.05
"""
TANDEM = (FIXTURES / "format-1/tandem.toml").read_text()

SAME = {
    **{name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1254", "cp857")},
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "capitals": CLEAN.upper(),
    "hyphens": CLEAN.replace("_", "-"),
    "underscore in the name": CLEAN.replace("server-control", "server_control"),
    "real capacity": CLEAN.replace("20", "20.0"),
    "quotes": CLEAN.replace("20", '"20"').replace("1.5", "' 1.5 '").replace("54", '"54"'),
    "no-break spaces": CLEAN.replace(" ", "\u00a0"),
    "tight commas": CLEAN.replace(", ", ","),
    "uneven commas, checked length": CLEAN.replace("4, 10", "4,10") + "max_servers = 6\n",
}


@pytest.mark.parametrize("name", SAME)
@pytest.mark.parametrize("file", ["m.toml", "m.txt"])
def test_saved_or_typed_another_way(saved, name, file):
    assert pq.load(saved(SAME[name], file)) == counter()


@pytest.mark.parametrize("spelling", ["inf", '"inf"', '"Infinity"'])
def test_infinite_capacity(saved, spelling):
    assert pq.load(saved(CLEAN.replace("20", spelling), "m.toml")) == counter(capacity=float("inf"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("capacity", "capacty"), ": capacty: is an unknown key; did you mean capacity?"),
        (CLEAN.replace("discount_rate = 0.05", ""), ": discount_rate: is missing"),
        (CLEAN.replace("model =", "# "), ": model: is missing"),
        (
            CLEAN.replace("server-control", "sever-control"),
            ": model: 'sever-control' is unknown; did you mean",
        ),
        (CLEAN.replace("cost = 2", "cost = [0, 2]"), ": holding_cost: has 2 values, but needs 21"),
        (CLEAN.replace("1.5", "nan"), ": service_rate: must be a finite number, not NaN"),
        (CLEAN.replace("28", "nan"), ": server_cost[4]: must be a finite number, not NaN"),
        (CLEAN.replace("1.5", "-1.5"), ": service_rate: cannot be negative"),
        (
            CLEAN.replace("1.5", "1,5"),
            ", line 3, service_rate: not valid TOML: write a decimal comma as a point",
        ),
        (CLEAN.replace("1.5", '"1,5"'), ": service_rate: '1,5' has a comma"),
        (CLEAN.replace("28", "28,5"), ", line 6, server_cost: '28,5' is ambiguous"),
        (CLEAN.replace("28", "28,000"), ", line 6, server_cost: not valid TOML: write a decimal comma"),
        (CLEAN.replace("28", "28,5") + "max_servers = 6", ": server_cost: has 8 values, but needs 7"),
        (
            CLEAN.replace("0.05", ".05"),
            ", line 7, discount_rate: not valid TOML: a decimal point needs a digit",
        ),
        (CLEAN.replace('"', ""), ", line 1, model: not valid TOML: put a word in quotes"),
        (CLEAN.replace("20", "1e12"), ": capacity: is 1,000,000,000,000, past the limit"),
        (CLEAN.replace("20", "2026-01-01"), ": capacity: must be a number"),
        (f"```toml\n{CLEAN}```", ", line 1: not valid TOML: remove the Markdown fence"),
        (CLEAN + "Capacity = 3", ": capacity: is given twice"),
        (CLEAN + "capacity = 3", ", line 8, capacity: not valid TOML: the key is given twice"),
        (CLEAN.replace("cost = 2", 'cost = "exit(3)"'), ": holding_cost: must be a number, not 'exit(3)'"),
        (CLEAN + "x = " + "[" * 5000, ": not valid TOML"),
        (TANDEM.replace("capacity = 15", "capacity = -1"), ": stations.1.capacity: must be at least 1"),
        (TANDEM.replace("holding_cost = 2", ""), ": stations.1.holding_cost: is missing"),
        (TANDEM + "discount_rate = 1", ": stations.1.discount_rate: belongs to the whole tandem"),
        (
            TANDEM.replace("[[stations]]", "[[station]]"),
            ": station: is an unknown key; did you mean stations?",
        ),
    ],
    ids=lambda item: item[:40] if item[0] in ":," else "",
)
def test_one_message_names_the_file_the_key_and_the_cause(cli, saved, text, message):
    path = saved(text, "m.toml")
    code, out, err = cli("solve", path)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert err.startswith(f"pyqueue: error: {path}{message}")
