"""The two Fortran main programs, against the golden printouts and against `pyqueue run`."""

import os
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from samples import DECK_2, DECK_3, FIXTURES, ROOT

import pyqueue as pq

SMALL = [".25 2 4 10 3. 1.5", "0. 25. 75.", "2*0. 40. 80. 120.", "4*1.5 0."]
pytestmark = pytest.mark.toolchain
NUMBER = re.compile(r"(?<![\w.])-?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?")


@pytest.fixture(scope="session")
def run():
    subprocess.run(["make", "--silent", "programs"], cwd=ROOT, check=True)

    def run(appendix, deck, *flags):
        command = [ROOT / f"build/programs/appendix{appendix}", *map(str, flags)]
        done = subprocess.run(command, input=deck.encode(), capture_output=True, timeout=60)
        return done.returncode, done.stdout.decode(), done.stderr.decode()

    return run


def small(changes):
    return "".join(changes.get(card, text) + "\n" for card, text in enumerate(SMALL))


def words_and_numbers(text):
    return NUMBER.sub(" # ", text).split(), [float(number) for number in NUMBER.findall(text)]


def as_pyqueue_runs_it(run, cli, saved, appendix, deck, *flags):
    code, out, err = run(appendix, deck, *flags)
    path = saved(deck)
    expected = cli("run", path, *flags)
    assert code == expected.code
    assert "*" not in out
    assert list(map(words_and_numbers, out.split("\n"))) == list(
        map(words_and_numbers, expected.out.split("\n"))
    )
    if code == 0:
        words, numbers = words_and_numbers(err.removeprefix(f"appendix{appendix}"))
        said = re.sub(r".*use --eps-last\n", "", expected.err)  # the programs have no such flag
        wanted = words_and_numbers(re.sub(r"^pyqueue|(?<=\d),(?=\d)", "", said))
        assert (words, numbers) == (wanted[0], pytest.approx(wanted[1], rel=1e-13))
    return code, out, err


@pytest.mark.parametrize(("appendix", "path"), [(2, DECK_2), (3, DECK_3)])
def test_golden_printouts(run, appendix, path):
    code, out, err = run(appendix, path.read_text(), "--arithmetic", "univac")
    assert (code, out) == (0, (FIXTURES / f"appendix{appendix}_printout.txt").read_bytes().decode())
    assert ("cap of 1000 sweeps" in err and "299146 sweeps" in err) if appendix == 3 else err == ""


@pytest.mark.parametrize(("appendix", "path"), [(2, DECK_2), (3, DECK_3)])
def test_double_is_the_default(run, cli, appendix, path):
    deck = path.read_text()
    assert run(appendix, deck)[1] == run(appendix, deck, "--arithmetic=double")[1] == cli("run", path).out


@pytest.mark.parametrize("appendix", [2, 3])
@pytest.mark.parametrize("seed", range(60))
def test_random_decks_print_as_pyqueue_run_prints_them(run, cli, saved, seed, deck, appendix):
    """Costs and rates are scaled and rounded, so that they fit, overflow or vanish in the 1982 fields."""
    rng = np.random.default_rng([seed, 1])
    money, time = 10.0 ** rng.choice([-12, -3, 0, 0, 3, 9, 22]), 10.0 ** rng.choice([-5, 0, 0, 2, 6])
    digits = rng.choice([1, 3, 17])

    def card(scale, *numbers):
        return " ".join(f"{number * scale:.{digits - 1}e}" for number in numbers)

    head = [card(time, deck.discount_rate), f"{deck.max_servers} {deck.capacity}"]
    head += [card(money / time, deck.lost_customer_cost), card(time, deck.service_rate)]
    head += [card(money / time, deck.epsilon or deck.turned_away_rate)] * (appendix == 3)
    head += [card(time, deck.turned_away_rate)]
    tables = card(money, *deck.server_cost), card(money, *deck.holding_cost), card(time, *deck.arrival_rate)
    flags = ["--arithmetic", rng.choice(["double", "univac"])] + ["--max-iterations", 2] * (seed % 4 == 0)
    text = "\n".join([" ".join(head), *tables])
    assert as_pyqueue_runs_it(run, cli, saved, appendix, text, *flags)[0] == 0


@pytest.mark.parametrize(
    ("appendix", "deck"),
    [
        (2, ".25 120 120 -12345 180 0\n120*1 1e9\n60*0 61*36500\n121*20000\n"),  # past every I2
        (3, ".25 1000 1000 0 1 1e-7 0\n1001*0\n0 1000*1\n1001*1\n"),  # past I3
        (2, "1 0 1 0 1 0\n0\n1002.5 1002.5\n0 0\n"),  # a half, in F10.0
        (3, "1 0 1 0 1 1 0\n0\n-0 -1.03125\n0 0\n"),  # a half, in F12.4
        (2, "1 0 1 1e23 1 0\n0\n-.3 1e290\n0 5e-324\n"),
        (3, "1 0 1 0 1 1e300 0\n0\n0 1e-300\n0 0\n"),
        (2, "1 0 1 0 0 0\n0\n0 0\n0 0\n"),
    ],
)
def test_numbers_at_the_edges_of_their_fields(run, cli, saved, appendix, deck):
    assert as_pyqueue_runs_it(run, cli, saved, appendix, deck, "--max-iterations", 15)[0] == 0


def test_a_policy_that_never_settles_reaches_the_cap_of_200(run, cli, saved):
    tied = "0.1 1 2 0 3 0\n0 0\n3*1\n2*2 0\n"  # every policy costs 10, so rounding decides
    code, out, err = as_pyqueue_runs_it(run, cli, saved, 2, tied, "--arithmetic", "univac")
    assert code == 0
    assert (
        err == "appendix2: warning: policy improvement did not converge: it reached its cap of 200 policies\n"
    )
    assert "ITERATION NUMBER = 199" in out


@pytest.mark.parametrize(
    ("appendix", "deck", "arithmetic", "cause"),
    [
        (2, ".25 1 1 0 1 0\n0 1\n0 1e38\n1 0\n", "univac", "overflow: a number exceeds 2**127"),
        (3, ".25 1 1 0 1 1 0\n0 1e60\n0 1\n1 0\n", "univac", "overflow: a number exceeds 2**127"),
        (
            3,
            ".25 1 1 0 1 1 0\n0 1\n0 1e306\n1 0\n",
            "double",
            "overflow: a number exceeds the range of double",
        ),
        (2, "1e-30 1 1 0 1 0\n0 0\n0 1\n1 0\n", "double", "the equations are singular in double arithmetic"),
    ],
)
def test_a_run_that_cannot_go_on_exits_1(run, cli, saved, appendix, deck, arithmetic, cause):
    code, out, err = as_pyqueue_runs_it(run, cli, saved, appendix, deck, "--arithmetic", arithmetic)
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert err.startswith(f"appendix{appendix}: error: {cause}")


@pytest.mark.parametrize(
    "deck",
    [
        small({0: "2.5D-1,2,4.,\n1+1 ,\t3\n, +1.5 /"}),
        small({0: SMALL[0] + "   ALF MBAR K L SR GR", 2: SMALL[2] + " / 5 holding costs"}),
        small({1: SMALL[1] + " infinite since 1/6/82", 3: SMALL[3] + "\nEND"}),
        small({0: "# 1 2 3\n\n" + SMALL[0], 2: "0 0\n  # 7\n40 80 120,"}),
        small({}).replace("\n", "\r\n"),
        small({}).rstrip(),
        small({3: SMALL[3].rjust(80)}).rstrip(),
        small({1: SMALL[1].replace(" ", " " * 5000)}),
    ],
    ids=range(8),
)
def test_list_directed_spellings(run, deck):
    assert run(2, deck) == (0, run(2, small({}))[1], "")


@pytest.mark.parametrize(
    ("appendix", "deck", "message"),
    [
        (2, "", "ALF: too few values"),
        (2, ".25 2 4", "L: too few values: the deck ends after 3 of the 6"),
        (2, small({3: "3*1.5"}), "arrival rate ALND(3): too few values"),
        (2, small({3: "4*1.5,"}), "arrival rate ALND(4): too few values"),
        (2, small({2: "", 3: ""}), "holding cost H(0): too few values"),
        (2, small({0: ".25,,4 10 3 1.5"}), "MBAR: the value is omitted"),
        (2, small({1: "0 2*"}), "server cost C(1): the value is omitted"),
        (2, small({1: "0,,x"}), "server cost C(1): the value is omitted"),
        (2, small({2: "0 0 40 /"}), "holding cost H(3): the value is omitted"),
        (2, small({0: "SHOP\n" + SMALL[0]}), "ALF: is not a number"),
        (2, small({1: "0 2S. 75"}), "server cost C(1): is not a number"),
        (2, small({2: "0 0 40 . 120"}), "holding cost H(3): is not a number"),
        (2, small({3: "4*1.5 0x"}), "arrival rate ALND(4): is not a number"),
        (2, small({3: "1.5 0*1 4*1"}), "arrival rate ALND(1): is not a number"),
        (2, small({0: ".25 2 4 10 3 3/2"}), "GR: is not a number"),
        (2, small({0: "\x0025 2 4 10 3 1.5"}), "ALF: is not a number"),
        (2, small({1: "0 NaN 75"}), "server cost C(1): must be a finite number"),
        (2, small({0: ".25 2 4 -inf 3 1.5"}), "L: must be a finite number"),
        (2, small({1: "0 25 1e999"}), "server cost C(2): "),
        (2, small({1: "0 25,000 75"}), "after server cost C(2): surplus numbers: 75"),
        (2, small({1: "0 25"}), "after server cost C(2): surplus"),
        (2, small({3: "6*1.5"}), "after arrival rate ALND(4): surplus"),
        (2, small({}) + "\n7\n", "after arrival rate ALND(4): surplus"),
        (2, DECK_3.read_text(), "after GR: surplus numbers: 0 goes past the 6 values ALF MBAR K L SR GR"),
        (3, DECK_2.read_text(), "after GR: surplus numbers: 25000 goes past the 7 values"),
        (2, small({0: "0 2 4 10 3 1.5"}), "ALF: is 0, but the discount rate must be above 0"),
        (2, small({0: ".25 2.5 4 10 3 1.5"}), "MBAR: is 2.5, but must be a whole number"),
        (2, small({0: ".25 -1 4 10 3 1.5"}), "MBAR: is -1, but must be at least 0"),
        (2, small({0: ".25 2 0 10 3 1.5"}), "K: is 0, but must be at least 1"),
        (2, small({0: ".25 2 4 10 -3 1.5"}), "SR: is -3, but a rate cannot be negative"),
        (2, small({0: ".25 2 4 10 3 -1.5"}), "GR: is -1.5, but a rate cannot be negative"),
        (2, small({3: "1 -2 3*1"}), "arrival rate ALND(1): a rate cannot be negative, but is -2"),
        (3, small({0: ".25 2 4 10 3 -1 1.5"}), "EPS: is -1, but it cannot be negative"),
        (3, small({0: ".25 2 4 10 3 0 100"}), "EPS: is 0, but GR is 100"),
        (
            2,
            ".25 2 2001 0 3 0\n3*1\n2002*1\n2002*1\n",
            "K: is 2001, but the limit for the dense solve is 2000",
        ),
        (2, small({0: ".25 1e30 4 10 3 1.5"}), "MBAR: is 1e30, but the limit for a deck is 1000000"),
        (3, small({0: ".25 2 1000001 10 3 1 1.5"}), "K: is 1000001, but the limit for a deck"),
        (3, small({0: ".25 1e6 1e6 10 3 1 1.5"}), "K and MBAR: a sweep would try 1000000000000 crews"),
    ],
    ids=lambda item: item[:30] if isinstance(item, str) and ": " in item else "",
)
def test_a_bad_deck_exits_2_with_one_line_that_names_the_field(run, appendix, deck, message):
    code, out, err = run(appendix, deck)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert err.startswith(f"appendix{appendix}: error: {message}")


@pytest.mark.parametrize(
    "flags",
    [
        "--arithmetic single",
        "--arithmetic",
        "--max-iterations 0",
        "--max-iterations 1,5",
        "--fast",
        "shop.deck",
    ],
)
def test_a_bad_flag_exits_2(run, flags):
    code, out, err = run(2, small({}), *flags.split())
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert err.startswith(f"appendix2: error: {flags.split()[0]}: ")


def test_help(run):
    code, out, _ = run(3, "", "--help")
    assert code == 0
    assert out.startswith("usage: appendix3 [--arithmetic double|univac]")
    assert "ALF MBAR K L SR EPS GR" in out


def test_they_build_from_the_fortran_alone_as_standard_fortran_2018(tmp_path):
    """The copy has no Python file, and a Python that is called fails. The run checks every array bound."""
    for name in ("fortran", "scripts"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("*.py"))
    shutil.copy(ROOT / "Makefile", tmp_path)
    flags = "FFLAGS=-O0 -std=f2018 -fcheck=bounds,do,mem,pointer"
    environment = {name: text for name, text in os.environ.items() if not name.startswith("MAKE")}
    subprocess.run(["make", "programs", "PYTHON=false", flags], cwd=tmp_path, env=environment, check=True)
    assert not (tmp_path / ".venv").exists()
    for path in (DECK_2, DECK_3):
        command = [tmp_path / "build/programs" / path.stem, "--arithmetic", "univac"]
        done = subprocess.run(command, input=path.read_bytes(), capture_output=True, check=True)
        assert done.stdout == (FIXTURES / f"{path.stem}_printout.txt").read_bytes()


def test_the_concordance_names_routines_and_formats_that_exist():
    page = (ROOT / "docs/fidelity.md").read_text().partition("## Concordance")[2].partition("\n## ")[0]
    shared = "".join(
        path.read_text()
        for folder in ("appendix", "programs")
        for path in (ROOT / "fortran" / folder).iterdir()
        if not path.stem.startswith("appendix")
    )
    for appendix, table in zip((2, 3), page.split("### ")[1:], strict=True):
        main = (ROOT / f"fortran/programs/appendix{appendix}.f90").read_text()
        rows = [line.split("|")[1:-1] for line in table.splitlines() if line.startswith("|")][2:]
        named = {name for row in rows for name in re.findall(r"`(\w+)`", row[2])}
        assert len(named) > 8
        assert named <= set(re.findall(r"(?:subroutine|function|program) (\w+)", shared + main))
        formats = {n for row in rows for n in re.findall(r"\d+", row[0].partition("FORMAT")[2])}
        assert formats == set(re.findall(r"(?m)^(\d+) +format", main))


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("appendix", [2, 3])
def test_they_read_a_deck_from_write_deck(run, cli, saved, tmp_path, deck, appendix):
    path = tmp_path / "written.deck"
    rate = {"service_rate": deck.service_rate / 3, "turned_away_rate": 1 / 7, "lost_customer_cost": 1 / 3}
    pq.write_deck(replace(deck, **rate, epsilon=None), path, epsilon=1 / 70 if appendix == 3 else None)
    assert as_pyqueue_runs_it(run, cli, saved, appendix, path.read_text())[0] == 0
