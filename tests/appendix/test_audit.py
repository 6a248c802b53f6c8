"""The regression harness: the printouts against the thesis tables, and proof that it can fail."""

import pytest
from samples import DECK_2, FIXTURES

import pyqueue as pq
from pyqueue._appendix import audit
from pyqueue._appendix.audit import Cell, Erratum
from pyqueue._appendix.printout import printout


@pytest.fixture(scope="module")
def printouts():
    return audit.thesis_printouts()


@pytest.mark.parametrize(
    ("table", "column", "matched", "explained"),
    [
        ("appendix2", "policy", 61, 0),
        ("appendix2", "cost", 56, 5),
        ("appendix2", "iteration_number", 1, 0),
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
