"""The regression harness: the printouts against the thesis tables, and proof that it can fail."""

import re

import pytest
from samples import DECK_2, DECK_3, FIXTURES

import pyqueue as pq
from pyqueue._appendix import audit
from pyqueue._appendix.audit import Erratum
from pyqueue._appendix.cells import Cell, scanned_cells
from pyqueue._appendix.printout import printout
from pyqueue._appendix.univac import cut


@pytest.fixture(scope="module")
def printouts():
    return audit.thesis_printouts()


@pytest.mark.parametrize(
    ("table", "column", "matched", "explained"),
    [
        ("appendix2", "server_cost", 16, 0),
        ("appendix2", "arrival_rate", 60, 1),
        ("appendix2", "holding_cost", 60, 1),
        ("appendix2", "policy", 61, 0),
        ("appendix2", "cost", 56, 5),
        ("appendix2", "iteration_number", 1, 0),
        ("appendix3", "epsilon", 1, 0),
        ("appendix3", "server_cost", 16, 0),
        ("appendix3", "arrival_rate", 11, 50),
        ("appendix3", "holding_cost", 61, 0),
        ("appendix3", "value_999", 55, 6),
        ("appendix3", "value_1000", 49, 12),
        ("appendix3", "policy", 8, 53),
    ],
)
def test_every_cell_is_matched_or_explained(printouts, table, column, matched, explained):
    assert audit.audit(printouts, audit.read_errata()).counts(table, column) == (matched, explained, 0)


@pytest.mark.parametrize("backend", ["fortran", "python"])
def test_golden_printouts(backend):
    for table, text in audit.thesis_printouts(backend=backend).items():
        assert text == (FIXTURES / f"{table}_printout.txt").read_bytes().decode()


def test_double_arithmetic_is_caught():
    findings = audit.audit(audit.thesis_printouts("double"), audit.read_errata())
    assert findings.counts("appendix2", "cost") == findings.counts("appendix3", "value_1000") == (0, 0, 61)


def test_one_changed_card_is_caught(printouts, saved):
    deck = pq.read_deck(saved(DECK_2.read_text().replace(" 882. ", " 892. ")))
    changed = printout(deck, pq.policy_improvement(deck, arithmetic="univac"))
    assert (
        audit.audit(printouts | {"appendix2": changed}, audit.read_errata()).counts("appendix2", "cost")[2]
        > 50
    )


def test_a_needless_a_missing_and_a_wrong_erratum_each_fail(printouts):
    errata = audit.read_errata()
    needless, missing, wrong = (Cell("appendix2", "cost", x) for x in ("0", "3", "4"))
    errata[needless] = Erratum("1153254", "1153254", "none")
    errata[wrong] = errata[wrong]._replace(computed="1154701")
    del errata[missing]
    assert set(audit.audit(printouts, errata).failures) == {needless, missing, wrong}


@pytest.mark.parametrize("table", ["appendix2", "appendix3"])
@pytest.mark.parametrize(
    ("pattern", "replacement", "columns"),
    [
        (r"(?m)^( +\d+)( +\d+\.)( +\d+\.)$", r"\1\3\2", {"arrival_rate", "holding_cost"}),
        ("(ARRIVAL RATE)( +)(HOLDING COST)", r"\3\2\1", {"arrival_rate", "holding_cost"}),
        (" 275000", " 257000", {"server_cost"}),
        (r"(?m)^ +15 +1250000\.\n", "", {"server_cost"}),
        (r"(?m)^ +15 +1250000\.\n", r"15 7.\n\g<0>", {"server_cost"}),
        (r" +1825000\.", "", {"holding_cost"}),
        (r"= \.250", "= .025", {"discount_rate"}),
        ("QUEUE CAPACITY =   60", "", {"queue_capacity"}),
    ],
)
def test_a_fault_in_the_input_echo_is_caught(printouts, table, pattern, replacement, columns):
    faulty = printouts | {table: re.sub(pattern, replacement, printouts[table])}
    findings = audit.audit(faulty, audit.read_errata())
    assert {cell[:2] for cell in findings.failures} == {(table, column) for column in columns}
    assert "FAILED" in str(findings)


@pytest.mark.parametrize(
    ("cell", "kind"),
    [
        (Cell("appendix2", "cost", "3"), "the moon"),
        (Cell("appendix2", "cost", "3"), ""),
        (Cell("appendix2", "cost", "3"), "4 read as 1"),
        (Cell("appendix2", "cost", "3"), "1 read as 4; 8 read as 9"),
        (Cell("appendix2", "cost", "4"), "0 read as 9"),
        (Cell("appendix3", "policy", "9"), "6 read as 5: the row above again"),
        (Cell("appendix3", "policy", "10"), "7 read as 5: the row above again"),
        (Cell("appendix3", "policy", "10"), "6 read as 5: the moon"),
        (Cell("appendix3", "arrival_rate", "1"), "900 read as 880: the row above less 18"),
        (Cell("appendix3", "arrival_rate", "44"), "2 read as 8"),
        (Cell("appendix3", "value_999", "0"), "9 read as 2: the row above again"),
    ],
)
def test_a_kind_must_describe_its_two_texts(printouts, cell, kind):
    errata = audit.read_errata()
    errata[cell] = errata[cell]._replace(kind=kind)
    failures = audit.audit(printouts, errata).failures
    assert failures.keys() == {cell}
    assert "does not describe" in failures[cell]


def test_the_scans_own_values_refute_its_policy_column():
    """Take the scan's first column through equation III.2.2 with a given crew, and look in its second."""
    deck, scan = pq.read_deck(DECK_3), scanned_cells()
    before = [cut(float(scan["appendix3", "value_999", str(x)])) for x in range(61)] + [cut(0)]

    def gives_the_second_column(x, servers):
        arrivals, departures = cut(deck.arrival_rate[x]), cut(servers) * cut(deck.service_rate)
        cost = cut(deck.holding_cost[x]) + cut(deck.server_cost[servers])
        cost = cost + arrivals * before[x + 1] + departures * before[x - 1]
        value = cost / (cut(deck.discount_rate) + arrivals + departures)
        return f"{value:.4f}" == scan["appendix3", "value_1000", str(x)]

    states = range(9, 61)
    assert {scan["appendix3", "policy", str(x)] for x in states} == {"5"}
    assert sum(gives_the_second_column(x, 6) for x in states) == 36
    assert not any(gives_the_second_column(x, 5) for x in states)
    misread = audit.read_errata()
    for x in states:
        used = ("value_999", x - 1), ("value_999", x + 1), ("value_1000", x)
        assert gives_the_second_column(x, 6) != any(("appendix3", c, str(y)) in misread for c, y in used)

    # State 3 leans on the misread at state 2.
    assert not any(gives_the_second_column(3, servers) for servers in (2, 3))
    before[2] = cut(float(misread["appendix3", "value_999", "2"].computed))
    assert [gives_the_second_column(3, servers) for servers in (2, 3)] == [True, False]


def test_reproduce_prints_both_and_passes(cli, printouts):
    code, out, err = cli("reproduce")
    assert (code, err) == (0, "")
    assert out.startswith(printouts["appendix2"] + printouts["appendix3"])
    assert out.splitlines()[-1].startswith("PASSED")


def test_reproduce_exits_1_on_an_unexplained_difference(cli, monkeypatch):
    monkeypatch.setattr(audit, "read_errata", dict)
    code, out, _ = cli("reproduce")
    assert code == 1
    assert "appendix2 cost at queue size 3: scanned 1154341, computed 1154311" in out
