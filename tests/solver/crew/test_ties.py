"""Round numbers at which serving a customer costs exactly what losing one does, so that many policies tie."""

import pytest
from samples import FIXTURES

import pyqueue as pq

# A call takes 3 minutes at 30 an hour, which is 1.5. Each entry also gives the cost of one call.
TIES = {
    "giving up": ({"patience": "5 min", "abandonment_cost": 1.5}, 1.5),
    "waiting": ({"patience": "5 min", "waiting_cost": 18}, 1.5),
    "holding": ({"patience": "6 min", "holding_cost": 30}, 3),
    "patience equal to service": ({"patience": "3 min", "waiting_cost": 30}, 1.5),
    "start-ups": ({"patience": "10 min", "abandonment_cost": 1.5, "startup_time": "1 min"}, 1.5),
    "turning away": ({"admission_control": True, "lost_customer_cost": 1.5, "waiting_cost": 10}, 1.5),
}


def test_the_call_centre_that_ties():
    result = pq.solve(pq.load(FIXTURES / "cases" / "tie.toml"))
    assert result.converged
    assert abs(result.cost - 510) <= result.error_bound < 1e-7


@pytest.mark.parametrize("start_cost", [0, 0.1, 1])
@pytest.mark.parametrize(("calls", "agents"), [(200, 16), (340, 20), (1000, 60), (3400, 200)])
@pytest.mark.parametrize("name", TIES)
def test_a_tie_converges_in_few_iterations_to_a_short_policy(name, calls, agents, start_cost):
    keywords, each = TIES[name]
    model = pq.ServerControl(
        time_unit="hour", arrival_rate=calls, service_time="3 min", server_cost=30, max_servers=agents,
        start_cost=start_cost, discount_rate=0, **keywords,
    )  # fmt: skip
    result = pq.solve(model, max_iterations=60)
    assert result.converged
    assert result.cost == pytest.approx(each * calls, rel=1e-12)
    assert result.error_bound < 1e-6
    assert len(result.policy) < 200 + calls / 3  # rounding has put no steps far out
