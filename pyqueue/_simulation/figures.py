"""Turns the totals of a run into the figures that the exact solvers give, each with its interval."""

import math
from typing import Any

import numpy as np

from .._base.frozen import Floats
from .._models.figures import FIGURES
from .estimates import RISK, Estimate, percentile, ratio, share
from .plans import PlanScenario
from .scenario import Scenario
from .simulator import Tally, Totals, bin_edges

# The shares of all arrivals, and the tally that counts each.
_COUNTED = {
    "service_level": Tally.IN_TIME,
    "wait_probability": Tally.DELAYED,
    "abandon_probability": Tally.ABANDONED,
    "loss_probability": Tally.LOST,
}
SHARES = tuple(_COUNTED)
BY_PERIOD = (*SHARES[:3], "mean_wait", "mean_in_system", "utilisation")
NAMES = ("cost", *SHARES, "mean_wait", "mean_in_system", "utilisation", "overtime")
PERCENTS = (50, 90, 95, 99)

_UNKNOWN = math.nan, math.inf
_IF_UNSTABLE = dict(zip(SHARES, (0, 1, 0, 0), strict=True)) | {
    "mean_wait": math.inf,
    "mean_in_system": math.inf,
}


def undefined(scenario: Scenario) -> list[str]:
    """The figures that have no meaning, because the targets give no `within`."""
    return [name for name in SHARES if FIGURES[name].needs_within and "within" not in scenario.targets]


def overall(scenario: Scenario, totals: Totals | None) -> dict[str, Estimate[float]]:
    """Each of NAMES over the whole run. Without totals, the limits of a queue that grows without bound."""
    found: dict[str, tuple[Any, Any]] = {"overtime": (0, 0)}
    if totals is None:
        found |= {name: (limit, 0) for name, limit in _IF_UNSTABLE.items()}
    else:
        found |= _ratios(scenario, totals.sums[:, :-1].sum(axis=1), RISK)
    if isinstance(scenario, PlanScenario):
        found |= {"cost": (scenario.plan.cost, 0), "overtime": _overtime(scenario, totals)}
        mean, half_width = found["mean_in_system"]  # a plan's mean counts its closed periods, as empty
        found["mean_in_system"] = mean * scenario.timed.mean(), half_width * scenario.timed.mean()
    for name in undefined(scenario):
        del found[name]
    estimates = {}
    for name in NAMES:
        mean, half_width = found.get(name, _UNKNOWN)
        estimates[name] = Estimate(float(mean), float(half_width), float(scenario.exact.get(name, math.nan)))
    return estimates


def by_period(scenario: PlanScenario, totals: Totals, risk: float = RISK) -> dict[str, Estimate[Floats]]:
    """Each of BY_PERIOD, as arrays. Each interval misses with probability `risk`."""
    found = _ratios(scenario, totals.sums[:, :-1], risk)
    for name in undefined(scenario):
        found[name] = np.full(len(scenario.timed), math.nan), np.full(len(scenario.timed), math.inf)
    return {name: Estimate(*found[name], np.array(getattr(scenario.plan, name))) for name in BY_PERIOD}


def percentiles(scenario: Scenario, totals: Totals | None, which: int) -> dict[int, Estimate[float]]:
    """The percentiles of the first wait (0) or of the time in the system (1), of those who are let in."""
    if totals is None:
        return dict.fromkeys(PERCENTS, Estimate(math.inf, 0.0, math.nan))
    edges = bin_edges(scenario.setup.terms.service_rate)
    return {p: Estimate(*percentile(totals.histograms[:, which], edges, p), math.nan) for p in PERCENTS}


def saving(scenarios: list[Scenario], own: Totals | None, fixed: Totals | None) -> Estimate[float]:
    """The fixed crew's cost less the rule's. The groups are paired, since both had the same customers."""
    exact = float(_difference(*(np.array(each.exact.get("cost", math.nan)) for each in scenarios)))
    if isinstance(scenarios[0], PlanScenario):
        return Estimate(exact, 0.0, exact)
    if own is None or fixed is None:
        return Estimate(*_UNKNOWN, exact)
    savings = _difference(*(each.overall(Tally.COST) / each.overall(Tally.TIME) for each in (own, fixed)))
    mean, half_width = ratio(savings, np.ones(len(savings)))
    return Estimate(float(mean), float(half_width), exact)


def _difference(own: Floats, fixed: Floats) -> Floats:
    """fixed - own, or 0 where the two are one cost that was summed in two orders."""
    return np.where(np.isclose(own, fixed, rtol=1e-9, atol=0), 0.0, fixed - own)


def _ratios(scenario: Scenario, sums: Floats, risk: float) -> dict[str, tuple[Any, Any]]:
    """The figures of sums[group, ..., field].

    A rule's waits and abandonments include those after an interrupted service, and a plan's do not.
    """
    of = dict(zip(Tally, np.moveaxis(sums, -1, 0), strict=True))
    time, arrivals = of[Tally.TIME], of[Tally.ARRIVALS]
    is_plan = isinstance(scenario, PlanScenario)
    counts = _COUNTED | ({"abandon_probability": Tally.ABANDONED_UNSERVED} if is_plan else {})
    found = {}
    for name, field in counts.items():
        # An event that the model rules out, and that the run never saw, is not in doubt.
        ruled_out = not of[field].any() and scenario.exact.get(name) == 0
        found[name] = (ratio if ruled_out else share)(of[field], arrivals, risk)
    wait, spread = ratio(of[Tally.FIRST_WAIT if is_plan else Tally.WAIT], arrivals - of[Tally.LOST], risk)
    endless = is_plan & of[Tally.STRANDED].any(axis=0)
    return found | {
        "mean_wait": (np.where(endless, math.inf, wait), np.where(endless, 0, spread)),
        "cost": ratio(of[Tally.COST], time, risk),
        "mean_in_system": ratio(of[Tally.IN_SYSTEM], time, risk),
        "utilisation": ratio(of[Tally.BUSY], of[Tally.PAID], risk),
    }


def _overtime(scenario: PlanScenario, totals: Totals | None) -> tuple[Any, Any]:
    """The time in each lap that servers spend on customers after their shift ends, or after closing."""
    if totals is None:
        return _UNKNOWN
    worked = totals.sums[..., Tally.OVERTIME].sum(axis=1) + totals.sums[:, -1, Tally.BUSY]
    return ratio(worked, totals.overall(Tally.TIME) / (scenario.timed.sum() * scenario.plan.forecast.period))
