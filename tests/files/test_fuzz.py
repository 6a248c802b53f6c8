"""Seeded damage to good files. Reading ends in a model or an InputError, and the commands in an exit code."""

import json
import random
import re

import numpy as np
import pytest
from samples import DECK_2, FIXTURES, ROOT

import pyqueue as pq

pytestmark = pytest.mark.filterwarnings("ignore::pyqueue.QueueWarning")

FILES = [DECK_2, *sorted((FIXTURES / "format-1").glob("*.*"))]
STAFFING = [ROOT / f"pyqueue/examples/{name}.toml" for name in ("call-centre", "server-pool")]
NUMBERS = [
    "0",
    "-0.0",
    "-1",
    "1",
    "2",
    "0.5",
    "1e-9",
    "1e-99",
    "1e-320",
    "1e99",
    "1e300",
    "-1e308",
    "9" * 400,
]
PIECES = [
    *NUMBERS, *",/*=[]{}\"'#.\n\t\0;-\u0663\u00b2", "nan", "inf", "true", '""', "9" * 5000, "3*", "0*1", "1D",
    "[]", "[[1], 2]", "[[1, 2], [3, 4]]", "{}", "{polynomial = []}", "{polynomial = 3}", "1979-05-27",
    "07:32:00", "\n[[stations]]\n", "\nstations = 3\n", "\nself = 1\n", '\n"" = 1\n', "\nmodel.x = 1\n",
    "\nholding_cost = [[1]]\n",
]  # fmt: skip


def damaged(rng, text):
    tokens = re.findall(r"[\w.]+|\s+|.", re.sub("#.*", "", text))
    for _ in range(rng.randint(1, 3)):
        i = rng.choice(
            [i for i, token in enumerate(tokens) if token[:1].isdigit() or rng.random() < 0.1] or [0]
        )
        tokens[i] = rng.choice([rng.choice(PIECES), tokens[i] + rng.choice(PIECES), "", rng.choice(tokens)])
    data = bytearray("".join(tokens).encode(rng.choice(["utf-8"] * 9 + ["utf-16"])))
    if rng.random() < 0.1:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data[: rng.randrange(len(data))] if rng.random() < 0.05 else data)


@pytest.mark.parametrize("path", dict.fromkeys(FILES + STAFFING), ids=lambda path: path.name)
def test_reading_ends_in_a_model_or_an_input_error(saved, path):
    rng, models, messages = random.Random(path.name), [], []
    for _ in range(500):
        file = saved(damaged(rng, path.read_text()), path.name)
        try:
            models.append(pq.load(file))
        except pq.InputError as error:
            messages.append(str(error))
    assert len(messages) > 100
    assert all(message.startswith(str(file)) for message in messages)
    assert models
    assert all(np.isfinite(model.discount_rate) for model in models)


@pytest.mark.parametrize("path", FILES[1:], ids=lambda path: path.name)
def test_extreme_numbers_end_in_strict_json_or_one_message(cli, saved, path):
    rng, solved = random.Random(path.name), 0
    for _ in range(40):
        parts = re.split(r"(?<= )(\d[\d.e]*)", re.sub("#.*", "", path.read_text()).replace("inf", "30"))
        for _ in range(rng.randint(1, 2)):
            parts[rng.randrange(1, len(parts), 2)] = rng.choice(NUMBERS)
        code, out, err = cli("solve", saved("".join(parts), path.name), "--format", "json")
        if code:
            assert err.splitlines()[-1].startswith("pyqueue: error: ")
        else:
            solved += 1
            assert json.loads(out, parse_constant=pytest.fail)["value"]
    assert solved
