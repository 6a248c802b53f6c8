"""Card decks: as gfortran reads them, as people save them, and as they go wrong."""

import random
import subprocess
from dataclasses import fields, replace

import numpy as np
import pytest
from samples import DECK_2, DECK_3, FIXTURES, counter, shop

import pyqueue as pq

CLEAN = ".25 2 3 10 180. 2\n0 25 75\n0 0 365 730\n900 882 864 0\n"

READER = """
double precision :: alf, l, sr, gr, c(0:99), h(0:99), a(0:99)
read (*, *) alf, mbar, k, l, sr, gr
read (*, *) c(0:mbar)
read (*, *) h(0:k)
read (*, *) a(0:k)
write (*, '(es26.17e3)') alf, l, sr, gr, c(0:mbar), h(0:k), a(0:k)
end
"""
NUMBERS = ["900.", "1.25D6", ".25", "+3", "17", "2.5e-3", "1.5+2", "4d-1", "7.E2", "0.", "1.0q1", "0012"]


def random_cards(rng):
    def read(values):
        text = rng.choice(["", "  ", "\t"]) + values[0]
        for value in values[1:]:
            text += rng.choice([" ", "   ", "\t", ", ", " , ", ",\n", "\n", "\n\n "]) + value
        return text + rng.choice(["", ",", " /", "/ end", "  remark 12", " ! 5 6"]) + "\n"

    def numbers(count, signs):
        values = []
        while count:
            repeat = rng.choice([1, 1, rng.randint(1, count)])
            number = rng.choice(NUMBERS)
            values.append(f"{repeat}*" * (repeat > 1) + rng.choice(signs) * (number[0] != "+") + number)
            count -= repeat
        return values

    servers, capacity = rng.randint(0, 9), rng.randint(1, 30)
    head = read([".25", str(servers), str(capacity), *numbers(3, [""])])
    lists = (servers + 1, ["", "-"]), (capacity + 1, ["", "-"]), (capacity + 1, [""])
    return head + "".join(read(numbers(*each)) for each in lists)


def test_decks_read_as_gfortran_reads_them(compiled, saved):
    reader, rng = compiled(READER), random.Random(1982)
    for text in [CLEAN.replace(" ", ","), *(random_cards(rng) for _ in range(150))]:
        expected = subprocess.run([reader], input=text, text=True, capture_output=True, check=True).stdout
        assert pq.read_deck(saved(text))._cards.tolist() == list(map(float, expected.split())), text


def sequenced(pattern):
    return "".join(f"{card:<72}{pattern % (10 * n)}\n" for n, card in enumerate(CLEAN.splitlines(), 1))


TITLES = [
    "1982 M/M/S queue", "Q3 2024", "2024 Q3", "2024", "2024-25", "2024/25 budget", "1982, the thesis",
    "1982 - shop", "2024-03-01", "01/03/2024", "1/3/24 shop", "1.3.2024 17:30", "3 March 2024",
    "1 3 2024 shop", "03/2024", "20240301 run 2", "3rd run", "2-server shop", "1982 2 servers, 3 places",
]  # fmt: skip
SAME = {
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.rstrip(),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "Turkish code page": CLEAN.replace(" 75", " 75  işçi maliyeti").encode("cp1254"),
    "Japanese code page": CLEAN.replace(" 75", " 75  費用").encode("shift_jis"),
    "no-break spaces": CLEAN.replace(" ", "\u00a0"),
    "no-break spaces, code page": CLEAN.replace(" ", "\u00a0").encode("cp1252"),
    "blank lines": "\n" + CLEAN.replace("\n", "\n  \n"),
    "comments": "# one\n! two\nC three\n* 4 5\n" + CLEAN.replace("\n0 0", "\n# 1 2 3\n0 0"),
    "titles": "Repair shop, 60 machines\n" + CLEAN.replace("\n900", "\nARRIVAL RATES\n900"),
    "title with a year": "1982 thesis example\n" + CLEAN,
    **{title: f"{title}\n{CLEAN}" for title in TITLES},
    "control cards": "@RUN,A JOB,1234\n@XQT\n" + CLEAN + "@EOF\n@FIN\n",
    "colours": CLEAN.replace("0 25 75", "\x1b[1;32m0 25 75\x1b[0m"),
    "Ctrl-Z": CLEAN + "\x1a",
    "sequence numbers": sequenced("%08d"),
    "named sequence numbers": sequenced("SHOP%04d"),
    "bare sequence numbers": sequenced("%8d"),
    "real K": CLEAN.replace("2 3 10", "2. 3. 10"),
}


@pytest.mark.parametrize("name", SAME)
def test_saved_or_typed_another_way(saved, name):
    deck = pq.read_deck(saved(SAME[name]))
    assert deck._cards.tolist() == [0.25, 10, 180, 2, 0, 25, 75, 0, 0, 365, 730, 900, 882, 864, 0]
    assert deck.epsilon is None


@pytest.mark.parametrize(
    ("old", "new", "place", "cause"),
    [
        (" 864 0", " 864", "line 4, arrival rate ALND(3)", "too few values"),
        ("0 25 75", "0 25 /", "line 2, server cost C(2)", "too few values"),
        ("0 25 75", "0 25", "line 3, server cost", "has that list too few values?"),
        ("0 25 75", "0 25 75 150", "line 2, server cost", "surplus numbers"),
        (" 864 0", " 864 0\n5", "line 5", "surplus numbers"),
        ("0 25 75", "0,,75", "line 2, server cost C(1)", "omitted"),
        ("0 25 75", "0 2*", "line 2, server cost C(1)", "omitted"),
        ("0 25 75", "0 25,000 75", "line 2, server cost C(1)", "'25,000' is ambiguous"),
        ("0 25 75", "0 2,5 75", "line 2, server cost", "write decimals with a point"),
        (".25", "0,25", "line 1, ALF", "decimal comma"),
        ("180.", "180,5", "line 1, SR", "decimal comma"),
        (".25", "1/4", "line 1", "fraction"),
        (".25", "O.25", "line 1, ALF", "not a number"),
        (".25 2 3 10", "1 2 3 1O", "line 1, L", "not a number"),
        (".25 2 3 10", "2000 2 3 1O", "line 1, L", "not a number"),
        (".25 2 3 10", ".25 2 sizes\n3 10", "line 1, K", "not a number"),
        (".25 2 3 10", "1 2 sizes\n3 10", "line 5", "line 1 was taken for a title"),
        ("365", "NaN", "line 3, holding cost H(2)", "finite"),
        ("365", "1e999", "line 3, holding cost H(2)", "too large"),
        ("365", "3b5", "line 3, holding cost H(2)", "not a number"),
        ("882", "-882", "line 4, arrival rate ALND(1)", "negative"),
        ("180.", "-180.", "line 1, SR", "negative"),
        (".25", "0", "line 1, ALF", "above 0"),
        (".25", "-1", "line 1, ALF", "above 0"),
        ("2 3 10", "2 3.5 10", "line 1, K", "whole number"),
        ("2 3 10", "2 0 10", "line 1, K", "at least 1"),
        ("2 3 10", "2 1e12 10", "line 1, K", "limit"),
        ("0 25 75", "99999999999999999999*1", "line 2, server cost", "goes past the 3"),
        ("180. 2", "180. 0 100", "line 1, EPS", "--eps-last"),
        (CLEAN, "", "line 1, ALF", "too few values"),
    ],
)
def test_bad_decks_name_the_line_the_field_and_the_cause(cli, saved, old, new, place, cause):
    code, out, err = cli("run", saved(CLEAN.replace(old, new)))
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert f"shop.deck, {place}" in err
    assert cause in err


def test_files_that_cannot_be_decks(cli, saved, tmp_path):
    large = saved(".25 1 2001 0 1 0\n0 1\n2002*1\n2002*1\n", "large.deck")
    cases = {tmp_path / "absent": "No such file", tmp_path: "cannot be read", large: "dense solve is 2,000"}
    for path, cause in (cases | {saved(b"PK\3\4\0\0\x08" + bytes(range(256))): "not a text file"}).items():
        code, _, err = cli("run", path)
        assert code == 2
        assert str(path) in err
        assert cause in err


def test_seven_values_select_successive_approximation(saved):
    assert pq.read_deck(DECK_2).epsilon is None
    assert pq.read_deck(DECK_3).epsilon == 100
    deck = pq.read_deck(saved(CLEAN.replace("180. 2", "180. 2 100")), eps_last=True)
    assert (deck.turned_away_rate, deck.epsilon) == (2, 100)


def test_a_deck_in_the_order_of_appendix_I_names_the_flag(cli, saved):
    path = FIXTURES / "cases/eps-last.deck"
    assert "line 1: EPS and GR look swapped" in (said := cli("run", path).err)
    assert "use --eps-last" in said
    _, table, said = cli("run", path, "--eps-last", "--format", "csv")
    assert [row.split(",")[1] for row in table.splitlines()[1:]] == list("012333333")
    assert "swapped" not in said
    usual = saved(path.read_text().replace("35. 0.01", "0.01 35."))
    assert "swapped" not in cli("run", usual).err + cli("run", DECK_3).err
    assert "leave out --eps-last" in cli("run", usual, "--eps-last").err


@pytest.mark.parametrize(("example", "command"), [("machine-repair", "solve"), ("ward", "plan")])
def test_run_on_a_model_file_names_the_command_for_it(cli, saved, example, command):
    code, _, err = cli("run", saved(cli("example", example).out, "model.toml"))
    assert code == 2
    assert err.endswith(f"is a model file, and `run` takes a card deck; use `pyqueue {command}`\n")


@pytest.mark.filterwarnings("ignore:.*EPS and GR look swapped")
@pytest.mark.parametrize("seed", range(60))
def test_a_written_deck_reads_back_to_the_same_bits(seed, deck, tmp_path):
    """Numbers of every length, and those that pass for a year, a date or a group of thousands."""
    rng = np.random.default_rng(seed)
    odd = [1, 12, 250, 500, 1982, 2000, 0.2024, 20260101, 1e16, 1e-5, 5e-324, 1.2345678901234567e-101, 1 / 3]
    deck = replace(
        deck,
        **{key: rng.choice(odd) for key in ("discount_rate", "service_rate", "turned_away_rate")},
        lost_customer_cost=-rng.choice(odd),
        epsilon=rng.choice([None, *odd]),
        server_cost=rng.choice(odd, rng.choice([1, 2, 101, 251])) * rng.choice([-1, 1]),
    )
    pq.write_deck(deck, path := tmp_path / "written.deck")
    assert max(map(len, path.read_text().splitlines())) <= 72
    back = pq.read_deck(path)
    assert all(np.array_equal(getattr(back, key.name), getattr(deck, key.name)) for key in fields(deck))


def test_the_thesis_shop_as_a_model_gives_the_1982_printout(cli, tmp_path):
    for epsilon, name in ((None, "appendix2"), (100, "appendix3")):
        pq.write_deck(shop(), path := tmp_path / "shop.deck", epsilon=epsilon)
        assert (
            cli("run", path, "--arithmetic", "univac").out == (FIXTURES / f"{name}_printout.txt").read_text()
        )


@pytest.mark.parametrize(
    ("model", "name", "options", "message"),
    [
        (counter(patience=2), "a.deck", {}, "patience: is not part of the 1982 programs"),
        (counter(), "a.deck", {"epsilon": 0}, "would not be a valid deck, line 1, EPS"),
        (counter(), "missing/a.deck", {}, "a.deck: cannot be written"),
    ],
)
def test_what_cannot_be_written(tmp_path, model, name, options, message):
    with pytest.raises(pq.InputError, match=message):
        pq.write_deck(model, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
