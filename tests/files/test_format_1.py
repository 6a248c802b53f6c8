"""Files of format version 1 must open, whole, in every later release. Never edit fixtures/format-1."""

import math

import pytest
from samples import FIXTURES, shop

import pyqueue as pq

SMALL = pq.ServerControl(
    arrival_rate=[2, 2, 1.5, 1], service_rate=1.25, capacity=3, holding_cost=[0, 1.5, 4, 7.5],
    server_cost=[0, 1, 3], lost_customer_cost=4, discount_rate=0.1,
)  # fmt: skip
PAY = [0, 3.5, 8, 13.5, 20, 27.5, 36]

MODELS = {
    "spellings.deck": SMALL,
    "spellings.toml": SMALL,
    "machine-repair.toml": shop(),
    "server-control.toml": pq.ServerControl(
        arrival_rate=20, service_rate=6, capacity=25, holding_cost=4, lost_customer_cost=30, discount_rate=0,
        server_cost=[0, 12, 28, 48, 72, 100, 132, 168, 208],
    ),
    "rate-control.toml": pq.RateControl(
        arrival_rate=3, service_rates=[2, 4, 8], rate_cost=[5, 14, 50], capacity=math.inf,
        holding_cost={"polynomial": [0, 1, 0.1]}, discount_rate=0.05,
    ),
    "tandem.toml": pq.Tandem(
        arrival_rate=3.5, lost_customer_cost=50, discount_rate=0.01,
        stations=[
            pq.Station(service_rate=1, capacity=20, holding_cost=1, server_cost=PAY),
            pq.Station(service_rate=1.1, capacity=15, holding_cost=2, server_cost=PAY),
        ],
    ),
    "no-waiting-tandem.toml": pq.NoWaitingTandem(
        arrival_rate=2, service_rates=[1, 2, 4], rate_cost=[1, 3, 8], lost_customer_cost=20, discount_rate=0.1
    ),
    "call-centre.toml": pq.ServerControl(
        time_unit="hour", arrival_rate=200, service_rate=20,
        targets={"service_level": 0.8, "within": 20 / 3600}
    ),
    "call-ins.toml": shop(time_unit="year", start_cost=100),
    "server-pool.toml": pq.ServerControl(
        time_unit="minute", arrival_rate=12, service_rate=2, startup_time=0.75, server_cost=1, start_cost=0.5,
        waiting_cost=1, min_servers=2, max_servers=14, discount_rate=0,
    ),
    "impatient.toml": pq.ServerControl(
        time_unit="minute", arrival_rate=3, service_rate=0.5, waiting_room=4, min_servers=1, max_servers=10,
        server_cost=2, waiting_cost=1.5, patience=1.5, abandonment_cost=6, admission_control=True,
        lost_customer_cost=5, discount_rate=0,
        targets={"mean_wait": 0.5, "wait_probability": 0.5, "abandon_probability": 0.05}
        | {"loss_probability": 0.05, "utilisation": 1},
    ),
    "slow-repairs.toml": pq.ServerControl(
        time_unit="day", arrival_rate=[0.1 * n for n in (3, 3, 2, 1, 0)], service_rate=1 / 1.5, capacity=4,
        holding_cost=[0, 0, 10, 30, 90], server_cost=[0, 4, 8], stop_cost=2, startup_time=0.5,
        discount_rate=0.01,
    ),
}  # fmt: skip


@pytest.mark.parametrize("path", sorted((FIXTURES / "format-1").glob("*.*")), ids=lambda path: path.name)
def test_it_opens_whole(path):
    assert pq.load(path) == MODELS[path.name]
