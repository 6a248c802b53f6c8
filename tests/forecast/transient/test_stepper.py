"""A trial's figures, against evaluating the periods so far as a forecast of their own."""

import pytest

import pyqueue as pq
from pyqueue._forecast.model.demand import Demand
from pyqueue._forecast.transient import Stepper, evaluate

TARGETS = {"service_level": 0.8, "within": 1.3, "mean_wait": 0.2, "wait_probability": 0.5, "utilisation": 0.9}
CREWS = [2, 6, 1, 3, 9]


def demand_of(**keys):
    keys = {"period": "1 h", "service_time": [0.5, 0.7, 0.5, 0.3, 0.6], "targets": TARGETS} | keys
    return Demand.of(pq.Forecast(arrivals=[9, 12, 1e-4, 8, 5], **keys))


def stepped(demand, crews):
    stepper = Stepper(demand)
    for crew in crews:
        stepper.accept(stepper.trial(crew))
    return stepper


@pytest.mark.parametrize("shift_end", ["finish", "hand-over"])
@pytest.mark.parametrize(("keys", "tolerance"), [({}, 1e-7), ({"patience": 2, "forecast_error": 0.2}, 1e-4)])
def test_a_trial_has_the_figures_of_a_day_that_ends_with_it(keys, tolerance, shift_end):
    demand = demand_of(**keys, shift_end=shift_end)
    stepper, known = Stepper(demand), {}
    for row, crew in enumerate(CREWS):
        trial = stepper.trial(crew)
        stepper.accept(trial)
        known |= trial.figures
        expected = evaluate(demand.part(slice(row + 1)), CREWS[: row + 1])
        for name in TARGETS.keys() - {"within"}:
            found = [known[each][None, name] for each in range(row + 1)]
            assert found == pytest.approx(getattr(expected, name), abs=tolerance, rel=tolerance), name


def test_rewinding_forgets_the_later_crews():
    demand = demand_of()
    stepper = stepped(demand, CREWS)
    stepper.rewind(2)
    assert stepper.crews == CREWS[:2]
    assert stepper.trial(4).figures == stepped(demand, CREWS[:2]).trial(4).figures
