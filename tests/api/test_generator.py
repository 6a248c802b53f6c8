"""`Result.generator` beyond the thesis's own model, which tests/appendix/test_theorems.py covers."""

import numpy as np
import pytest
from samples import counter, line

import pyqueue as pq


def test_those_who_give_up_or_are_turned_away():
    desk = counter(capacity=3, patience=2, admission_control=True, lost_customer_cost=1)
    result = pq.evaluate(desk, [0, 1, 1, 2], admit=[True, True, False, False])
    assert result.generator().tolist() == [[-4, 4, 0, 0], [1.5, -5.5, 4, 0], [0, 2, -2, 0], [0, 0, 3.5, -3.5]]


def test_a_fixed_crew_with_a_waiting_room():
    lines = pq.ServerControl(arrival_rate=2, service_rate=3, waiting_room=1)
    assert pq.fixed_crew(lines, 1).generator().tolist() == [[-2, 2, 0], [3, -5, 2], [0, 3, -3]]


def test_a_choice_of_rates():
    menu = {"service_rates": [1, 5], "rate_cost": [0, 1]}
    machine = pq.RateControl(arrival_rate=2, **menu, capacity=2, holding_cost=1, discount_rate=1)
    assert pq.evaluate(machine, [1, 1, 5]).generator().tolist() == [[-2, 2, 0], [1, -3, 2], [0, 5, -5]]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (counter(capacity=np.inf), "capacity: must be at most 5,000"),
        (counter(capacity=5001), "capacity: must be at most 5,000"),
        (counter(start_cost=1), "has the crew too"),
        (line(2, 2), "has a queue at each station"),
    ],
)
def test_refusals(model, message):
    with pytest.raises(pq.InputError, match=message):
        pq.solve(model).generator()
