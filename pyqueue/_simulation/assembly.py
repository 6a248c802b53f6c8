"""Builds a `Simulation` from what its scenarios gave."""

from .._base.errors import warn
from .._report import words
from . import figures, verdicts
from .estimates import RISK
from .facts import Context
from .plans import PlanScenario
from .result import Simulation
from .runs import MAX_CUSTOMERS, Outcome
from .scenario import Scenario
from .simulator import Tally


def assemble(
    scenarios: list[Scenario], outcomes: list[Outcome], setting: list[tuple[str, str]], notes: list[str]
) -> Simulation:
    """The first scenario is the answer's, and a second is that of its best fixed crew."""
    runs = [
        _one(scenario, outcome, setting, notes) for scenario, outcome in zip(scenarios, outcomes, strict=True)
    ]
    own = runs[0]
    for caution in own._context["cautions"] * (not own.settled):
        warn(caution[0].lower() + caution[1:-1])
    if len(runs) == 1:
        return own
    saving, holds = figures.saving(scenarios, outcomes[0].totals, outcomes[1].totals), dict(own.holds)
    if not isinstance(scenarios[0], PlanScenario) and not scenarios[0].costless and own.crew != runs[1].crew:
        holds["saving"] = verdicts.of_saving(saving) if own.settled and runs[1].settled else None
    return own._with(fixed_crew=runs[1], saving=saving, holds=holds)


def _one(
    scenario: Scenario, outcome: Outcome, setting: list[tuple[str, str]], notes: list[str]
) -> Simulation:
    totals, targets = outcome.totals, scenario.targets
    overall, periods, jointly, labels = figures.overall(scenario, totals), {}, {}, []
    omitted = {
        name
        for name in ("abandon_probability", "loss_probability")
        if not (overall[name].mean or overall[name].exact > 0)
    }
    omitted.update(["cost"] * scenario.costless, figures.undefined(scenario))
    if isinstance(scenario, PlanScenario):
        subject = "plan"
        if totals is not None:
            periods, labels = figures.by_period(scenario, totals), scenario.plan.forecast._timeline.labels()
            jointly = figures.by_period(scenario, totals, RISK / scenario.is_open.sum())  # Bonferroni's bound
    else:
        subject = "rule" if scenario.crew is None else "crew"
        omitted.add("overtime")
    holds = verdicts.of_targets(targets.demands, jointly or overall)
    context = Context(
        subject=subject,
        unit=scenario.unit,
        targets=dict(targets),
        omitted=tuple(sorted(omitted)),
        setting=setting,
        notes=notes,
        cautions=_cautions(outcome),
        labels=labels,
        jointly={name: jointly[name] for name in targets.demands if name in jointly},
    )
    return Simulation()._with(
        **overall,
        wait_percentiles=figures.percentiles(scenario, totals, 0),
        time_in_system_percentiles=figures.percentiles(scenario, totals, 1),
        periods=periods,
        fixed_crew=None,
        saving=None,
        holds=holds if outcome.settled else dict.fromkeys(holds),
        crew=scenario.crew,
        customers=outcome.customers,
        settled=outcome.settled and totals is not None,
        _context=context._asdict(),
    )


def _cautions(outcome: Outcome) -> list[str]:
    """What a reader must know before trusting the figures."""
    cap = f"the cap of {MAX_CUSTOMERS:,} customers"
    if outcome.totals is None:
        return [f"The queue is unstable: {outcome.instability}."]
    if outcome.instability:
        return [f"The log overloads the crew: {outcome.instability}."]
    if not outcome.settled:
        return [
            f"The queue was still drifting at {cap}: it may be unstable, and these are not long-run figures."
        ]
    cautions = (
        [] if outcome.precise else [f"The run stopped at {cap}, so the intervals are wider than usual."]
    )
    if stranded := round(outcome.totals.sums[..., Tally.STRANDED].sum()):
        cautions.append(f"No server ever came for {words.count(stranded, 'customer')} at the end.")
    return cautions
