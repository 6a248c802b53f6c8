"""`pyqueue run` and `pyqueue bench`."""

import csv
import io
import json
import re
from dataclasses import replace

from samples import DECK_2, DECK_3, FIXTURES

import pyqueue as pq
from pyqueue._appendix import bench


def test_run_reads_standard_input(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(DECK_2.read_bytes())))
    assert cli("run", "-", "--arithmetic", "univac") == (
        0,
        (FIXTURES / "appendix2_printout.txt").read_text(),
        "",
    )


def test_json_and_csv_keep_every_digit(cli):
    result = pq.policy_improvement(pq.read_deck(DECK_2))
    data = json.loads(cli("run", DECK_2, "--format", "json", "--backend", "python").out)
    assert data["value"] == data["history"][-1]["value"] == result.value.tolist()
    rows = list(csv.DictReader(io.StringIO(cli("run", DECK_2, "--format", "csv").out)))
    assert [float(row["value"]) for row in rows] == result.value.tolist()


def test_a_capped_run_warns_and_exits_0(cli):
    code, out, err = cli("run", DECK_3, "--format", "json", "--max-iterations", 5)
    data = json.loads(out)
    assert (code, data["converged"], data["iterations"]) == (0, False, 5)
    assert data.keys() == {
        "policy",
        "value",
        "previous_value",
        "iterations",
        "converged",
        "error_bound",
        "contraction_modulus",
        "sweep_bound",
    }
    assert data["sweep_bound"] == 299_146
    assert err.startswith("pyqueue: warning: successive approximation did not converge")


def test_overflow_exits_1(cli, saved):
    code, _, err = cli("run", saved(".25 1 1 0 1 0\n0 1\n0 1e38\n1 0\n"), "--arithmetic", "univac")
    assert code == 1
    assert "overflow" in err


def test_bench_checks_that_the_paths_agree(cli, monkeypatch):
    code, out, _ = cli("bench", "--quick")
    assert (code, out.count("identical")) == (0, 2)

    def differing(deck, arithmetic, backend):
        return replace(pq.policy_improvement(deck), iterations=len(backend))

    monkeypatch.setattr(bench, "_PROGRAMS", dict.fromkeys(bench._PROGRAMS, differing))
    code, out, _ = cli("bench", "--quick")
    assert (code, out.count("DIFFERENT")) == (1, 2)


def test_the_help_opens_with_the_port(cli):
    _, description, *rest = cli("--help").out.split("\n\n")
    assert "1982" in description.splitlines()[0]
    assert re.findall(r"(?m)^    (\w+)", "\n".join(rest))[:3] == ["reproduce", "run", "bench"]
