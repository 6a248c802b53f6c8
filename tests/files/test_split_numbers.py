"""A number that a separator splits, or that runs into a remark or a sequence number, is never misread."""

import random
import re

import pytest
from samples import FIXTURES

import pyqueue as pq
from pyqueue._appendix.deck import parse_deck
from pyqueue._files.description import describe

CASES = FIXTURES / "cases"
LISTS = "0. 25. 75.\n2*0. 40. 80. 120.\n4*1.5 0.\n"
SHOP = ".25 2 4 10 3. 1.5\n" + LISTS
QUEUE = 'model = "server-control"\narrival_rate = 3\nservice_rate = 2\ncapacity = 3\ndiscount_rate = 0.05\n'
RATES = QUEUE.replace("server", "rate").replace("service_rate = 2", "holding_cost = 1")
NO_WAITING = 'model = "no-waiting-tandem"\narrival_rate = 3\ndiscount_rate = 0.05\nservice_rates = [1, 2]\n'


@pytest.mark.parametrize(
    ("name", "place", "readings"),
    [
        ("head-thousands.deck", "line 1, L: '1,250.50'", "2 values, 1 and 250.50, or one, 1250.50"),
        ("head-thousands-point.deck", "line 1, L: '1,500.'", "2 values, 1 and 500., or one, 1500."),
        ("head-comma-slash.deck", "line 1, EPS: '1,5'", "2 values, 1 and 5, or one, 1.5"),
        (
            "head-remark.deck",
            "line 1, GR: '2'",
            "a seventh value, which selects successive approximation, or",
        ),
        ("seq-head.deck", "line 1, GR: '10'", "a value, or the sequence number 10"),
        (
            "seq-full-card.deck",
            "line 3, holding cost H(4): '12000000030'",
            "a value, or 120 and the sequence",
        ),
        (
            "thousands-cents.toml",
            "line 7, server_cost: '1,250.50'",
            "2 values, 1 and 250.50, or one, 1250.50",
        ),
        ("comma-one-per-line.toml", "line 9, server_cost: '2,5'", "2 values, 2 and 5, or one, 2.5"),
    ],
)
def test_a_refusal_shows_both_readings(cli, name, place, readings):
    code, _, err = cli("solve", CASES / name)
    assert code == 2
    assert f"{name}, {place} is ambiguous: it may be {readings}" in err


@pytest.mark.parametrize("name", ["title-year.deck", "title-quarter.deck"])
def test_a_title_may_begin_with_a_number(name):
    assert pq.solve(pq.load(CASES / name)).value[0] == pytest.approx(72.4661, abs=5e-5)


def test_another_key_settles_the_length():
    assert pq.load(CASES / "inline-stations-refused.toml").stations[0].server_cost.tolist() == [0, 3]
    assert pq.load(CASES / "rate-cost-refused.toml").rate_cost.tolist() == [5, 14, 50]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (QUEUE + "server_cost = [0, 1,250, 4]", "or one, 1250 or 1.250"),
        (QUEUE + "server_cost = [0, 1.250,50]", "or one, 1250.50"),
        (QUEUE + "server_cost = [0, -2,5e3]", "or one, -2.5e3"),
        (QUEUE + "server_cost = [0, 12,50,500]", "3 values, 12, 50 and 500, or one, 1250500"),
        (QUEUE + 'server_cost = [  # [a, "b\n  0,5,  # none\n  2,5,\n]', "line 7, server_cost: '0,5'"),
        (QUEUE + 'server_cost = ["0", 2,5]', "'2,5' is ambiguous"),
        (QUEUE + "Holding-Cost.polynomial = [0, 2,5]", "holding_cost.polynomial: '2,5' is ambiguous"),
        (QUEUE + "server_cost = [0, 2,5]\nmax_servers = 1", "but needs 2: one for each crew from 0 to max_s"),
        (QUEUE + "server_cost = [0, 2,5]\nmax_servers = 1", "(line 6 has '2,5', which may be 2 values"),
        (RATES + "service_rates = [1, 2,5]\nrate_cost = [3, 4,5]", "service_rates: '2,5' is ambiguous"),
        (
            (FIXTURES / "format-1/tandem.toml").read_text().partition("[[")[0]
            + "stations = [{service_rate=1, capacity=3, holding_cost=[0, 1,2, 3], server_cost=[0, 3]}, "
            "{service_rate=1, capacity=3, holding_cost=1, server_cost=[0, 3,5]}]",
            "stations.1.server_cost: '3,5' is ambiguous",
        ),
    ],
    ids=range(11),
)
def test_model_files_with_two_readings(saved, text, message):
    with pytest.raises(pq.InputError, match=re.escape(message)):
        pq.load(saved(text, "m.toml"))


@pytest.mark.parametrize(
    ("text", "key", "values"),
    [
        (QUEUE + "holding_cost = [0, 1, 2, 3]\nserver_cost = [0,3]", "server_cost", [0, 3]),
        (QUEUE + "server_cost = [0,1,2,\n  3,4]", "server_cost", [0, 1, 2, 3, 4]),
        (QUEUE + "server_cost = [0, 1,2,3]", "server_cost", [0, 1, 2, 3]),
        (QUEUE + "server_cost = [0, 1.5,2.5]", "server_cost", [0, 1.5, 2.5]),
        (QUEUE + "server_cost = [0, 2,5]\nmin_servers = 2", "server_cost", [0, 2, 5]),
        (RATES + "service_rates = [1, 2,5]\nrate_cost = [3, 4, 5]", "service_rates", [1, 2, 5]),
        (NO_WAITING + "rate_cost = [[1,2], [3,4]]", "rate_cost", [[1, 2], [3, 4]]),
    ],
    ids=range(7),
)
def test_model_files_with_one_reading(saved, text, key, values):
    assert getattr(pq.load(saved(text, "m.toml")), key).tolist() == values


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "--set", "server_cost=[0, 2.5, 4]"], ""),
        (["solve", "--set", "server_cost=[0,2,5,4]"], ""),
        (["solve", "--set", "max_servers=3"], ""),
        (["sweep", "server_cost", "[0, 1]", "[0,2]"], ""),
        (["solve", "--set", "server_cost.1=2.5"], "line 9, server_cost: '2,5' is ambiguous"),
        (
            ["solve", "--set", "server_cost=[0, 3,5, 4]"],
            "server_cost=[0, 3,5, 4], server_cost: '3,5' is ambig",
        ),
        (["sweep", "server_cost", "[0, 1]", "[0, 1,250.5]"], "server_cost: '1,250.5' is ambiguous"),
        (["sweep", "capacity", "3", "4"], "line 9, server_cost: '2,5' is ambiguous"),
    ],
)
def test_set_and_sweep_follow_the_same_rule(cli, arguments, message):
    code, _, err = cli(arguments[0], CASES / "comma-one-per-line.toml", *arguments[1:])
    assert code == (2 if message else 0), err
    assert message in err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (".25\n2\n4\n10\n3.\n1,5\n" + LISTS, "line 6, EPS: '1,5'"),
        (".25 2 4 1\u2009250 3. 1.5\n" + LISTS, "'1\u2009250' is ambiguous"),
        (".25,2,4,1.5,418\u2009274,9\n" + LISTS, "'418\u2009274' is ambiguous"),
        (".25 2 4 10 3. .01 \u066b25\n" + LISTS, "'\u066b25' is not a number"),
        (".25,2,4,1,000,3.,1.5\n" + LISTS, "'1,000' is ambiguous"),
        (".25 2 4 10 3. 1.5\t2 servers\n" + LISTS, "start of a remark"),
        (".25 2 4 10 3. 1.5  2  servers\n" + LISTS, "start of a remark"),
        (".25 2 4 10 3. 1.5, 2 servers\n" + LISTS, "start of a remark"),
        (".25 2 4 10 3. 1.5     1982\n" + LISTS, "start of a remark"),
        (".25,2,4,10,3.,1.5 2 servers\n" + LISTS, "start of a remark"),
        (".25\n2\n4\n$10\n3.\n.01 1.5\n" + LISTS, "line 4, L: '$10' is not a number"),
        (f"{'1 2 4 4':<78}10\n3. 1.5\n" + LISTS, "line 1, SR: '10' is ambiguous"),
        (SHOP.replace("0. 25. 75.", f"{'0 25 75':>72}00000020"), "or 75 and the sequence number 00000020"),
        (
            SHOP.replace("0. 25. 75.", f"{'0 25 75':<78}20"),
            "(line 2 has '20', which may be a value, or the seq",
        ),
        (SHOP.replace(" 25.", " ,25"), "',25' is ambiguous: it may be 25 or .25"),
        (SHOP.replace("25. ", "1 250,50 ").replace(" ", "\t").replace("\t250", " 250"), "or one, 1250.50"),
        (SHOP.replace("0. 25. 75.", "0;2,5"), "'2,5' is ambiguous"),
    ],
    ids=range(17),
)
def test_decks_with_two_readings(text, message):
    with pytest.raises(pq.InputError, match=re.escape(message)):
        parse_deck(text, "deck")


@pytest.mark.parametrize(
    "head",
    [
        ".25 2 4 10 180 100 2",
        ".25,2,4,10,180,100,2",
        ".25 2,4 10 180 100 2",
        ".25 2 4 10 180 100  2",
        ".25 2 4 10 180 100 2   ALF MBAR K L SR EPS GR",
        ".25 2 4 10 180 100 2 / two turned away",
        "  .25   2.   4. 10.0 180. 100.    2 First card",
        ".25\t2\t4\t10\t180\t100\t2. first card",
        ".25  2  4  10 180  100  2",
        "  .25    2    4   10  180  100    2",
        "".join(f"{value:>11}" for value in (0.25, 2, 4, 10, 180, 100, 2)),
        ".25 2 4\n10 180\n100 2",
    ],
)
def test_seven_values_that_keep_to_a_habit(head):
    deck = parse_deck(f"{head}\n{LISTS}", "deck")
    assert (deck.lost_customer_cost, deck.service_rate, deck.epsilon, deck.turned_away_rate) == (
        10,
        180,
        100,
        2,
    )


@pytest.mark.parametrize("head", ["1 2 2000\n0 1 1", "0.2000\n2 2000 0 1 1", "2000 2 2000 0 1 1"])
def test_a_first_card_may_look_like_a_date(head):
    assert parse_deck(f"{head}\n0 1 2\n2001*1\n2001*1\n", "deck").capacity == 2000


def test_values_may_reach_column_80():
    for last in ("1200030300", "1.5000000000000002", "100000000"):
        deck = parse_deck(SHOP.replace("0. 25. 75.", f"0 25 {last}".rjust(80)), "deck")
        assert deck.server_cost[2] == float(last)


def test_a_count_that_no_habit_sets_apart_from_the_values_warns():
    with pytest.warns(pq.QueueWarning, match="line 1: the number in '2 servers' is read as a seventh value"):
        parse_deck(SHOP.replace("1.5\n", "1.5 2 servers\n"), "deck")


def test_a_number_that_the_shell_split_warns(cli):
    code, _, err = cli("sweep", FIXTURES / "format-1/machine-repair.toml", "downtime_cost", "36", "000")
    assert code == 0
    assert "warning: downtime_cost: '000' is read as a number of its own" in err


def retyped(number, rng):
    """The number with local marks for the decimals and the thousands."""
    whole, _, fraction = number.partition(".")
    group, point = rng.choice(
        [(",", "."), (".", ","), ("", ","), ("lakh", "."), ("'", "."), ("\u2019", "."), ("", "\u066b")]
        + [(blank, point) for blank in " \u00a0\u2009\u202f" for point in ".,"]
    )
    if group == "lakh":
        whole = re.sub(r"(?<=\d)(?=(\d\d)*\d{3}$)", ",", whole)
    else:
        whole = re.sub(r"(?<=\d)(?=(\d{3})+$)", group, whole)
    if whole == "0" and fraction and rng.random() < 0.3:
        whole = ""
    return whole + (point + fraction if fraction else "")


def amount(rng):
    whole = rng.choice([rng.randrange(1, 10 ** rng.randint(1, 7)), 1000 * rng.randint(1, 99), 0])
    return f"{whole}{rng.choice(['.5', '.25', '.05', '.125'] + [''] * 3 * (whole > 0))}"


def random_deck(rng):
    """A template with a {} for each number, the numbers, and the separator."""
    servers, capacity = rng.randint(1, 4), rng.randint(1, 5)
    gap = rng.choice([" ", "  ", "\t", ", ", ",", ";", "; ", "\n", ",\n", "\u00a0"])
    sizes = rng.choice([6, 6, 7]), servers + 1, capacity + 1, capacity + 1
    numbers = [amount(rng) for _ in range(sum(sizes))]
    numbers[1:3] = str(servers), str(capacity)
    reads = [
        gap.join(["{}"] * size) + rng.choice(["", "", " /", "/", "   remark", " ! 1,5"]) for size in sizes
    ]
    if sizes[0] == 7:  # the seventh value is on the card of the sixth
        reads[0] = " ".join(reads[0].rsplit("\n", 1))
    return "\n".join(reads) + "\n", numbers, gap


def random_model_file(rng):
    gap = rng.choice([", ", ", ", " , ", ",\n  ", ",  # 1,5\n", ",\t", ","])

    def listed(size):
        return "[" + gap.join(["{}"] * size) + rng.choice(["", gap]) + "]"

    size = rng.randint(2, 4)
    holding = rng.choice(["{}", listed(4), "{{polynomial = " + listed(size) + "}}"])
    queue = f"capacity = 3\nholding_cost = {holding}\n"
    crew = f"service_rate = {{}}\nserver_cost = {listed(size)}\n" + rng.choice(
        ["", f"max_servers = {size - 1}\n"]
    )
    rates = f"service_rates = {listed(size)}\n"
    inline = "{{" + ", ".join(re.split(r"\n(?=[a-z])", (queue + crew).strip())) + "}}"
    template = "arrival_rate = {}\ndiscount_rate = {}\n" + rng.choice(
        [
            'model = "server-control"\n' + queue + crew,
            'model = "rate-control"\n' + queue + rates + f"rate_cost = {listed(size)}\n",
            'model = "no-waiting-tandem"\n' + rates + f"rate_cost = [{', '.join([listed(size)] * size)}]\n",
            'model = "tandem"\n' + f"[[stations]]\n{queue}{crew}" * 2,
            f'model = "tandem"\nstations = [{inline}, {inline}]\n',
            'model = "machine-repair"\nmachines = 3\nfailure_rate = {}\nrepair_time = {}\n'
            f"downtime_cost = {listed(4)}\nserver_cost = {listed(size)}\n",
        ]
    )
    if "machines" in template:
        template = template.partition("\n")[2]
    numbers = []
    while len(numbers) < template.count("{}"):
        numbers = list(dict.fromkeys([*numbers, amount(rng)]))
    return template, numbers, gap


def outcome(read, *arguments):
    try:
        return read(*arguments)
    except pq.InputError:
        return None


def cannot_be_told(typed, gap):
    """The file is then a valid one in its own habit: `1.250`, or `2,5` among bare commas."""
    is_plain = re.fullmatch(r"\d+\.\d{3}", typed)
    return bool(is_plain) or (gap in typed and not re.search(rf"{gap}0\d", typed))


@pytest.mark.filterwarnings("ignore:.*EPS and GR look swapped")  # the numbers are drawn at random
@pytest.mark.parametrize("kind", ["deck", "toml"])
def test_one_number_retyped_in_a_local_style_gives_the_same_or_a_refusal(saved, kind):
    def read(text):
        return parse_deck(text, "deck") if kind == "deck" else pq.load(saved(text, "m.toml"))

    rng, tried = random.Random(kind), 0
    for _ in range(200 if kind == "deck" else 100):
        template, numbers, gap = (random_deck if kind == "deck" else random_model_file)(rng)
        meant = read(template.format(*numbers))
        for i, number in enumerate(numbers):
            typed = retyped(number, rng)
            if typed != number and not cannot_be_told(typed, gap):
                text = template.format(*numbers[:i], typed, *numbers[i + 1 :])
                assert outcome(read, text) in (meant, None), text
                tried += 1
    assert tried > 700


def test_one_number_retyped_after_set_gives_the_same_or_a_refusal(saved):
    rng, base = random.Random(3), describe(saved(QUEUE, "m.toml"))

    def read(key, text):
        return base.changed(key, text).model()

    for _ in range(400):
        key, template = rng.choice(
            [
                ("server_cost", "[0, {}, 7]"),
                ("holding_cost", "{{polynomial = [1, {}]}}"),
                ("arrival_rate", "{}"),
            ]
        )
        number = amount(rng)
        if not cannot_be_told(typed := retyped(number, rng), ", "):
            assert outcome(read, key, template.format(typed)) in (read(key, template.format(number)), None)
