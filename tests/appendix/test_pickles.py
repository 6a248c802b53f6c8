"""Results that version 0.1.0 pickled, of the thesis decks in univac arithmetic, must load and work."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from samples import DECK_2, DECK_3, FIXTURES

import pyqueue as pq
from pyqueue._appendix.printout import printout

pytestmark = pytest.mark.filterwarnings("ignore::pyqueue.QueueWarning")


def kept(name):
    return pickle.loads((FIXTURES / f"format-1/pickles/appendix-{name}.pickle").read_bytes())


@pytest.mark.parametrize(
    ("program", "path"), [(pq.policy_improvement, DECK_2), (pq.successive_approximation, DECK_3)]
)
def test_a_kept_result_equals_a_new_one_and_prints_the_same(program, path):
    deck, old = pq.read_deck(path), kept(program.__name__.replace("_", "-"))
    new = program(deck, arithmetic="univac")
    assert old == new == replace(old) == pickle.loads(pickle.dumps(old))
    assert hash(old) == hash(new)
    assert f"iterations={new.iterations}" in repr(old)
    assert not old.value.flags.writeable
    assert printout(deck, old) == (FIXTURES / f"{path.stem}_printout.txt").read_bytes().decode()


def test_a_kept_history():
    new = pq.policy_improvement(pq.read_deck(DECK_2), arithmetic="univac").history
    for old in (kept("history"), kept("policy-improvement").history):
        assert np.array_equal([(step.policy, step.value) for step in old], new)


def test_figures_that_a_kept_result_lacks_are_none():
    old = kept("successive-approximation")
    assert (old.contraction_modulus, old.sweep_bound) == (None, None)
    new = pickle.loads(pickle.dumps(pq.successive_approximation(pq.read_deck(DECK_3))))
    assert new.sweep_bound == 299_146
