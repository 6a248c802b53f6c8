"""Figures from dense matrix exponentials, and the limits of very short and very long reviews."""

import pickle

import numpy as np
import pytest
from samples import FIXTURES
from solver.review.cases import pool, shop
from solver.review.dense import Dense

import pyqueue as pq
from pyqueue._base.data import examples

FORMAT_1 = FIXTURES / "format-1/reviews"


@pytest.mark.parametrize(("review_time", "cost"), [("1 day", 1_257_277.9434), ("7 days", 1_354_375.2954)])
def test_the_shop(review_time, cost):
    assert pq.solve(shop(review_time=review_time)).cost == pytest.approx(cost, abs=2e-4)


def test_the_pool():
    assert pq.solve(pool()).cost == pytest.approx(8.9386, abs=5e-5)


def test_the_loss_against_a_watched_queue_shrinks_in_proportion_to_the_review_time():
    watched = pq.solve(shop(review_time=None))
    assert watched.cost == pytest.approx(1_233_960.43, abs=0.005)
    losses = [pq.solve(shop(review_time=time)).cost - watched.cost for time in (1e-5, 1e-6, 1e-7)]
    assert losses == pytest.approx([100 * losses[2], 10 * losses[2], 1.2], rel=0.01)


def test_reviews_a_thousand_services_apart_leave_a_fixed_crew():
    model = shop(review_time=1000 / 180)
    best = pq.solve(model)
    assert best.cost == pytest.approx(pq.fixed_crew(model).cost, rel=1e-9)
    assert best.steady_state.mean_crew == pytest.approx(6, rel=1e-6)


@pytest.mark.parametrize("review_time", [0.0005, 500])
def test_reviews_a_thousand_times_shorter_or_longer_than_a_service(review_time):
    model = pool(
        review_time=review_time, capacity=40, max_servers=10, lost_customer_cost=9, discount_rate=0.01
    )
    best = pq.solve(model)
    assert best.iterations < 30
    assert best.error_bound < 1e-7 * best.cost
    np.testing.assert_allclose(best.value, Dense(model).optimum()[1], rtol=1e-8)


@pytest.mark.parametrize(("startup_time", "skipped"), [(0.3, 2), (0.3 * (1 + 1e-9), 3), (0.25, 2), (0.01, 0)])
def test_reviews_during_a_start_are_skipped(startup_time, skipped):
    """The crew goes 0, 1, 0, 1, ... And 0.3 / 0.1 is 3, though not in floating point."""
    model = pool(review_time=0.1, startup_time=startup_time, capacity=2, min_servers=0, max_servers=1)
    steady = pq.evaluate(model, [[1, 0]] * 3).steady_state
    assert steady.starts == pytest.approx(1 / (0.1 * (skipped + 2)), rel=1e-12)
    assert steady.mean_crew == pytest.approx((skipped + 1) / (skipped + 2), rel=1e-12)
    assert steady.probabilities[:, 0].sum() == pytest.approx((startup_time + 0.1) * steady.starts, rel=1e-12)


@pytest.mark.parametrize(("name", "model"), [("daily-review", shop()), ("server-pool", pool())])
def test_the_examples_and_their_files_of_format_1(name, model, saved):
    assert pq.load(FORMAT_1 / f"{name}.toml") == model
    assert pq.load(saved(examples()[name].read_text("utf-8"), "example.toml")) == model


def test_a_pickled_result_of_format_1_opens_whole():
    old, new = pickle.loads((FORMAT_1 / "server-pool.pickle").read_bytes()), pq.solve(pool())
    assert old.model == pool()
    assert (old.policy[:60] == new.policy[:60]).all()
    assert old.cost == pytest.approx(new.cost, rel=1e-9)
    assert old.steady_state.mean_wait == pytest.approx(new.steady_state.mean_wait, rel=1e-9)
    assert "the crew is reviewed every 15 s" in str(old)
