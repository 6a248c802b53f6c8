"""Turns the totals of a run into the figures that the exact solvers give, each with its interval."""

import math
from typing import Any

import numpy as np

from .._base.frozen import Floats
from .._models.figures import FIGURES
from .._tables.timeline import Counts
from .estimates import RISK, Estimate, percentile, ratio, share
from .plans import PlanScenario
from .rules import RuleScenario
from .scenario import Cohort, Scenario
from .simulator import Tally, Totals, bin_edges

# The shares of all arrivals, and the tally that counts each.
_COUNTED = {
    "service_level": Tally.IN_TIME,
    "wait_probability": Tally.DELAYED,
    "abandon_probability": Tally.ABANDONED,
    "loss_probability": Tally.LOST,
}
SHARES = tuple(_COUNTED)
BY_CLASS = (*SHARES[:3], "mean_wait")
BY_PERIOD = (*BY_CLASS, "mean_in_system", "utilisation")
NAMES = ("cost", *SHARES, "mean_wait", "mean_in_system", "utilisation", "availability", "overtime")
PERCENTS = (50, 90, 95, 99)

_UNKNOWN = math.nan, math.inf
_IF_UNSTABLE = dict(zip(SHARES, (0, 1, 0, 0), strict=True)) | {
    "mean_wait": math.inf,
    "mean_in_system": math.inf,
}


def undefined(cohort: Cohort) -> list[str]:
    """The figures that have no meaning, because the targets give no `within`."""
    return [name for name in SHARES if FIGURES[name].needs_within and "within" not in cohort.targets]


def overall(scenario: Scenario, cohort: Cohort, totals: Totals | None) -> dict[str, Estimate[float]]:
    """Each of NAMES, or a class's BY_CLASS, over the whole run.

    Without totals, they are the limits of a queue that grows without bound.
    """
    found: dict[str, tuple[Any, Any]] = {"overtime": (0, 0)}
    if totals is not None:
        found |= ratios(scenario, cohort, cohort.own(totals.sums)[:, :-1].sum(axis=1))
    elif cohort.number is None:  # an urgent class may still be served
        found |= {name: (limit, 0) for name, limit in _IF_UNSTABLE.items() if name not in undefined(cohort)}
    if isinstance(scenario, PlanScenario) and cohort.number is None:
        found |= {"cost": (scenario.plan.cost, 0), "overtime": _overtime(scenario, totals)}
        mean, half_width = found["mean_in_system"]  # a plan's mean counts its closed periods, as empty
        found["mean_in_system"] = mean * scenario.timed.mean(), half_width * scenario.timed.mean()
    estimates = {}
    for name in NAMES if cohort.number is None else BY_CLASS:
        mean, half_width = found.get(name, _UNKNOWN)
        estimates[name] = Estimate(float(mean), float(half_width), float(cohort.exact.get(name, math.nan)))
    return estimates


def by_period(scenario: PlanScenario, cohort: Cohort, totals: Totals) -> dict[str, Estimate[Floats]]:
    """Each of BY_PERIOD, or a class's BY_CLASS, as arrays."""
    found = ratios(scenario, cohort, cohort.own(totals.sums)[:, :-1])
    names = BY_PERIOD if cohort.number is None else BY_CLASS
    return {name: Estimate(*found[name], np.array(cohort.exact_by_period[name])) for name in names}


def pooled(sums: Floats, spans: Counts) -> Floats:
    """Add up sums[group, period or day, Tally] over the runs of the second axis that `spans` numbers."""
    return np.add.reduceat(sums, np.flatnonzero(np.diff(spans, prepend=-1)), axis=1)


def percentiles(scenario: Scenario, totals: Totals | None, which: int) -> dict[int, Estimate[float]]:
    """The percentiles of the first wait (0) or of the time in the system (1), of those who are let in."""
    if totals is None:
        return dict.fromkeys(PERCENTS, Estimate(math.inf, 0.0, math.nan))
    edges = bin_edges(scenario.setup.terms.service_rate)
    return {p: Estimate(*percentile(totals.histograms[:, which], edges, p), math.nan) for p in PERCENTS}


def saving(scenarios: tuple[Scenario, Scenario], own: Totals | None, other: Totals | None) -> Estimate[float]:
    """The second scenario's cost less the first's. The groups are paired, as both had the same customers."""
    exact = float(_difference(*(np.array(each.everyone.exact.get("cost", math.nan)) for each in scenarios)))
    if isinstance(scenarios[0], PlanScenario):
        return Estimate(exact, 0.0, exact)
    if own is None or other is None:
        return Estimate(*_UNKNOWN, exact)
    savings = _difference(*(each.overall(Tally.COST) / each.overall(Tally.TIME) for each in (own, other)))
    mean, half_width = ratio(savings * own.overall(Tally.TIME), own.overall(Tally.TIME))
    return Estimate(float(mean), float(half_width), exact)


def _difference(own: Floats, other: Floats) -> Floats:
    """other - own, or 0 where the two are one cost that was summed in two orders."""
    return np.where(np.isclose(own, other, rtol=1e-9, atol=0), 0.0, other - own)


def ratios(
    scenario: Scenario, cohort: Cohort, sums: Floats, risk: float = RISK
) -> dict[str, tuple[Any, Any]]:
    """The mean and the half-width of each figure, from a cohort's sums[group, ..., Tally].

    A rule's waits and abandonments include those after an interrupted service, and a plan's do not.
    """
    of = dict(zip(Tally, np.moveaxis(sums, -1, 0), strict=True))
    time, arrivals = of[Tally.TIME], of[Tally.ARRIVALS]
    is_plan = isinstance(scenario, PlanScenario)
    counts = _COUNTED | ({"abandon_probability": Tally.ABANDONED_UNSERVED} if is_plan else {})
    found = {}
    for name, field in counts.items():
        # An event that the model rules out, and that the run never saw, is not in doubt.
        ruled_out = not of[field].any() and scenario.everyone.exact.get(name) == 0
        found[name] = (ratio if ruled_out else share)(of[field], arrivals, risk)
    for name in undefined(cohort):
        found[name] = np.full(time.shape[1:], math.nan), np.full(time.shape[1:], math.inf)
    if isinstance(scenario, RuleScenario) and (machines := scenario.model._machines):
        found["availability"] = ratio(time - of[Tally.DOWN] / machines, time, risk)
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
    sums = scenario.everyone.own(totals.sums)
    worked = sums[..., Tally.OVERTIME].sum(axis=1) + sums[:, -1, Tally.BUSY]
    return ratio(worked, totals.overall(Tally.TIME) / (scenario.timed.sum() * scenario.plan.forecast.period))
