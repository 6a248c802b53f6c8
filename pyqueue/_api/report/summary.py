"""The document of a rule: the policy, its cost, what it saves, and how the queue then behaves."""

from functools import partial

from ..._report import words
from ..._report.document import Answer, Cell, Document, Section
from . import export, in_use, long_run, policy, reading, thresholds, views
from .facts import Comparison, Facts, InUse


def document(facts: Facts) -> Document:
    return Document(
        f"Your rule and {in_use.name_of(facts)}" if facts.in_use else policy.title(facts),
        _answer(facts) if facts.in_use is None else _answer_to_rule(facts, facts.in_use),
        _sections(facts),
        [views.picture(facts)],
        sheets=partial(export.sheets, facts),
        json=partial(export.result_data, facts),
        csv=partial(export.result_columns, facts),
    )


def _answer(facts: Facts) -> Answer:
    solution, outline, fixed = facts.solution, facts.outline, facts.comparison
    unit = reading.cost_unit(outline)
    subject, figures = "This policy", list[tuple[str, Cell]]()
    if solution.crew is not None:
        subject = (
            f"A fixed {'' if outline.by_rate else 'crew of '}{words.crew(solution.crew, outline.by_rate)}"
        )
    sentences = ["The solver did NOT CONVERGE."] * bool(solution.failure)
    if not outline.costless:
        figures.append(("cost", Cell(solution.cost, "amount", unit)))
        sentences.append(f"{subject} costs {reading.cost(facts)}.")
        subject = "It"
    if solution.crew is None and fixed:
        thing = "rate" if outline.by_rate else "crew"
        figures.append((f"saving over a fixed {thing}", Cell(fixed.saving, "amount", unit)))
        best = f"the best fixed {thing} ({words.crew(fixed.crew, outline.by_rate)})"
        sentences.append(f"That is {words.difference(fixed.saving, fixed.cost)} {best}.")
        subject = "The policy"
    if facts.long_run is None:
        sentences.append(f"{subject} has no steady state: {solution.no_steady_state}.")
    elif facts.targets:
        missed = [facts.wording.title(target.name) for target in facts.targets if not target.met]
        verdict = f"MISSES the target for the {' and the '.join(missed)}" if missed else "meets the targets"
        sentences.append(f"{subject} {verdict}.")
    elif outline.costless:
        sentences.append(f"{subject} gives the service below.")
    return Answer(" ".join(sentences), figures + _service(facts))


def _answer_to_rule(facts: Facts, current: InUse) -> Answer:
    """Both costs and the saving, and the first figure of service under each."""
    name, unit, figures = in_use.name_of(facts), reading.cost_unit(facts.outline), []
    if not facts.outline.costless:
        figures.append((name, Cell(facts.solution.cost, "amount", unit)))
        if current.facts is not None:
            figures.insert(0, ("your rule", Cell(current.facts.solution.cost, "amount", unit)))
            figures.append(("saving", Cell(in_use.saving(facts, current.facts), "amount", unit)))
    for owner, each in ("your rule", current.facts), (name, facts):
        figures += [(f"{title}, with {owner}", cell) for title, cell in (_service(each) if each else [])[:1]]
    return Answer(in_use.verdict(facts, current), figures)


def _service(facts: Facts) -> list[tuple[str, Cell]]:
    names = [] if facts.long_run is None else long_run.key_figures(facts)
    return [facts.wording.key_figure(name, facts.figure(name)) for name in names]


def _sections(facts: Facts) -> list[Section]:
    cost = [] if facts.outline.costless else [_cost(facts)]
    return [
        *in_use.sections(facts),
        reading.section(facts.outline),
        _policy(facts),
        *long_run.targets(facts),
        *cost,
        long_run.section(facts),
    ]


def _policy(facts: Facts) -> Section:
    solution, outline = facts.solution, facts.outline
    rows, notes = views.view_of(facts).describe(facts)
    title = policy.title(facts)
    if solution.crew is not None:
        title += f" of {words.crew(solution.crew, outline.by_rate)}"
        if facts.lower_bound is None:
            title += "" if outline.costless else ", always paid"
        elif not facts.targets:
            title += ", the largest"
        else:
            title += f", the {'smallest' if outline.costless else 'cheapest'} that meets the targets"
        title += "; at work" * bool(rows)
        if facts.lower_bound is not None and not outline.costless:
            notes.append("No changing policy was found that meets them for less.")
            if "utilisation" in outline.targets and not outline.crew_in_state:
                notes.append(
                    "Only with start_cost, even 0, may a policy keep servers idle above min_servers."
                )
    elif outline.infinite_capacity:
        notes.append(f"(the capacity is infinite; states 0 to {len(solution.policy) - 1:,} are reported)")
    return Section(
        title + " (NOT CONVERGED)" * bool(solution.failure),
        rows,
        notes + reading.giving_up(facts) + thresholds.over_calling(facts),
    )


def _cost(facts: Facts) -> Section:
    solution, outline = facts.solution, facts.outline
    title = f"Average cost {words.per(outline.time_unit)}"
    if outline.discount_rate:
        title = f"Cost from an empty start, discounted at rate {outline.discount_rate:g}"
    own = f"{words.amount(solution.cost)} (error at most {words.bound(solution.error_bound)})"
    if not solution.error_bound < max(abs(solution.cost), 1) and solution.failure:
        own = words.UNKNOWN
    rows, notes = [("this policy", own)], list[str]()
    if facts.targets and facts.origin != "optimal" and facts.tight_bound and facts.lower_bound is not None:
        rows.append(("least possible with the targets met", _floor(solution.cost, facts.lower_bound)))
    if solution.crew is not None or own == words.UNKNOWN:
        return Section(title, rows, notes)
    thing, fixed = "rate" if outline.by_rate else "crew", facts.comparison
    if fixed is None:
        none = (
            "No fixed crew meets the targets."
            if facts.targets
            else f"With any fixed {thing} the queue is unstable."
        )
        return Section(title, rows, [none])
    label = f"best fixed {thing}" + ("" if fixed.exhaustive else " found (the search stopped early)")
    label += "" if fixed.converged else " (NOT CONVERGED)"
    rows.append((label, f"{words.crew(fixed.crew, outline.by_rate)}, costing {words.amount(fixed.cost)}"))
    share = f" ({words.percent(abs(fixed.saving) / fixed.cost)})" if fixed.cost > 0 else ""
    verb = "this policy saves" if fixed.saving >= 0 else f"the fixed {thing} saves"
    rows.append((verb, words.amount(abs(fixed.saving)) + share))
    return Section(title, rows, _cautions(facts, fixed, thing))


def _floor(cost: float, bound: float) -> str:
    """The lower bound, and the most by which any policy could beat this one."""
    gap = ""
    if cost > 0 and bound > 0:
        gap = f", so at most {words.percent(max((cost - bound) / cost, 1e-5))} less"
    return f"{words.rounded_down(bound)} or more{gap}"


def _cautions(facts: Facts, fixed: Comparison, thing: str) -> list[str]:
    notes = []
    if facts.outline.free_changes:
        notes.append(f"The model charges nothing for changing the {thing}.")
        if fixed.break_even > 0:
            start = "for each speed-up" if facts.outline.by_rate else "for each start"
            notes[0] += f" At {words.figure(fixed.break_even)} {start}, the saving is gone."
    if fixed.saving < 0 and facts.origin == "optimal" and not facts.solution.failure:
        notes.append("A fixed crew may pay for idle servers, which the cost table makes cheaper.")
        if facts.outline.waiting_room is not None:
            notes[-1] = "A fixed crew turns away those whom a policy must take on more servers for."
    return notes
