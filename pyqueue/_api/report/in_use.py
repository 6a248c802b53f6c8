"""The rule in use beside a policy: what each costs, what customers get, and where the two differ."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.frozen import Integers
from ..._models import rules
from ..._report import words
from ..._report.document import Cell, Column, Section, Table
from ..._solver.policies import extended
from . import grids, long_run, reading
from .facts import Facts, InUse

_MOST_SERVERS = 8  # rows of the table of differences, and extra servers in a rule that is spelled out
_NEVER = -1


def wording(rule: rules.Rule, limits: rules.Limits, unit: str | None) -> str:
    """A rule in words, as it was understood."""
    if isinstance(rule, dict) and "per_server" in rule:
        held = f"; keep the most wanted in the last {words.duration(rule['hold'], unit, 3)}"
        return f"a server for every {rule['per_server']:g} in the system" + held * bool(rule["hold"])
    crews = rules.table(rule, limits)
    base = words.crew(crews.flat[0], False)
    if crews.size == 1:
        return f"always {base}"
    if crews.ndim == 1:
        steps = [f"{crews[x]} from {x}" for x in np.flatnonzero(np.diff(crews)) + 1]
        return f"{base}; {_listed(steps)} in the system"
    if (stated := _as_thresholds(crews, limits)) is None:
        return "a table of crews, by the number in the system and the servers ready"
    add, release = (_listed(list(map(str, stated[key]))) for key in ("add_at", "release_at"))
    return f"{base}; add one at {add} in the system; release at {release}"


def _listed(parts: list[str]) -> str:
    return ", ".join(
        parts if len(parts) <= _MOST_SERVERS else [*parts[: _MOST_SERVERS - 2], "...", parts[-1]]
    )


class Points(NamedTuple):
    """The numbers in the system at which the k-th server, at index k - 1, comes and goes, or _NEVER."""

    called: NDArray[np.intp]  # the first at which a crew of k - 1 grows
    released: NDArray[np.intp]  # the last at which a crew of k shrinks


def crew_table(facts: Facts) -> Integers:
    """The crew that one station's policy pays, as [x] or [x, s]."""
    solution = facts.solution
    return solution.policy if solution.crew is None else np.array([solution.crew], np.int32)


def _at(crews: Integers, x: Any, s: Any) -> Any:
    """The crew wanted. A table's last row holds from there on, and so does its last column."""
    table = crews.reshape(len(crews), -1)
    return table[np.minimum(x, len(table) - 1), np.minimum(s, table.shape[1] - 1)]


def _points(crews: Integers, most: int) -> Points:
    servers = np.arange(1, most + 1)
    if crews.ndim == 1:
        called = np.searchsorted(np.maximum.accumulate(crews), servers)
        released = np.searchsorted(np.minimum.accumulate(crews[::-1])[::-1], servers) - 1
        return Points(np.where(called < len(crews), called, _NEVER), released)
    x = np.arange(len(crews))[:, None]
    grows, shrinks = _at(crews, x, servers - 1) >= servers, _at(crews, x, servers) < servers
    return Points(np.where(grows.any(0), grows.argmax(0), _NEVER), np.where(shrinks, x, _NEVER).max(0))


def _as_thresholds(crews: Integers, limits: rules.Limits, settled: bool = False) -> dict[str, Any] | None:
    """The `base`, `add_at` and `release_at` that make the same decisions from an empty start, if any do.

    With `settled`, only the long run counts, so servers who are called and then kept for good join the base.
    """
    base, points = int(crews.flat[0]), _points(crews, int(crews.max()))
    while settled and base < len(points.called) and points.called[base] != _NEVER == points.released[base]:
        base += 1
    called, released = (tuple(each[base:].tolist()) for each in points)
    count = called.index(_NEVER) if _NEVER in called else len(called)
    add, release = called[:count], released[:count]
    in_order = list(add) == sorted(add) and list(release) == sorted(release)
    if not in_order or not all(0 <= low < high for low, high in zip(release, add, strict=True)):
        return None
    stated = {"base": base, "add_at": add, "release_at": release}
    x, s = np.arange(len(crews))[:, None], np.arange(base, base + count + 1)
    same = _at(rules.table(stated, limits), x, s) == _at(crews, x, s)
    return stated if same.all() else None


def name_of(facts: Facts) -> str:
    """What to call the policy that the rule in use is compared with."""
    if facts.lower_bound is None or facts.solution.failure:
        return "this policy" if facts.solution.crew is None else "this crew"
    if facts.outline.costless:
        return "the smallest crew" if facts.targets else "the largest crew"
    return "the best" if facts.origin == "optimal" else "the best found"


def saving(facts: Facts, yours: Facts) -> float:
    """What the policy saves over the rule in use; 0 if the error bounds cannot tell the two apart."""
    own, other = facts.solution, yours.solution
    difference = other.cost - own.cost
    return 0.0 if abs(difference) <= own.error_bound + other.error_bound and not own.failure else difference


def verdict(facts: Facts, in_use: InUse) -> str:
    """The comparison in a sentence or two."""
    yours, name = in_use.facts, name_of(facts)
    if yours is None:
        return f"Your rule is {in_use.trouble}: {in_use.cause}."
    missed = [facts.wording.title(target.name) for target in yours.targets if not target.met]
    sentences, saved = [], saving(facts, yours)
    if not facts.outline.costless:
        cost = f"Your rule costs {reading.cost(yours)}"
        if saved > 0:
            share = f" ({words.percent(saved / yours.solution.cost)})" if yours.solution.cost > 0 else ""
            own = words.amount(facts.solution.cost)
            sentences.append(f"{cost}, and {name} {own}: a saving of {words.amount(saved)}{share}.")
        else:
            sentences.append(f"{cost}, which is {words.difference(-saved, facts.solution.cost)} {name}.")
    if yours.long_run is None:
        sentences.append(f"Your rule is UNSTABLE: {yours.solution.no_steady_state}.")
    elif missed:
        sentences.append(f"Your rule MISSES the target for the {' and the '.join(missed)}.")
    elif saved <= 0 and not facts.outline.costless and facts.lower_bound is not None:
        sentences.append("It meets the targets, so keep it." if yours.targets else "Keep it.")
    elif yours.targets:
        sentences.append("Your rule meets the targets.")
    if facts.outline.costless:
        sentences.append("The model has no costs, so no rule is the best; give server_cost to find one.")
    return " ".join(sentences)


def sections(facts: Facts) -> list[Section]:
    """The sections that open the report, if the model has a rule."""
    if (in_use := facts.in_use) is None:
        return []
    notes: list[str | Table] = [verdict(facts, in_use), f"Your rule: {in_use.wording}."]
    if in_use.facts is not None:
        notes += [Table("", side_by_side(facts, in_use.facts)), *_cautions(in_use)]
    comparison = Section(f"Your rule and {name_of(facts)}", [], notes)
    return (
        [comparison]
        if in_use.has_hold
        else [comparison, Section("Where they differ", [], _differences(facts, in_use))]
    )


def _cautions(in_use: InUse) -> list[str]:
    assert in_use.facts is not None
    outline = in_use.facts.outline
    if in_use.crews.ndim == 1 or not outline.startup_time or outline.review_time:
        return []
    return ["Note: a server who is not yet ready is called off once the number falls below that of the call."]


def side_by_side(facts: Facts, yours: Facts) -> list[Column]:
    """A row for the cost, for each of its parts, and for each figure of service."""
    both, outline = (yours, facts), facts.outline
    rows: dict[str, list[Cell]] = {}
    if not outline.costless:
        if outline.discount_rate:
            rows["discounted cost"] = [Cell(each.solution.cost, "amount") for each in both]
        rows[f"cost {words.per(outline.time_unit)}"] = [
            Cell(each.long_run and each.long_run.average_cost, "amount") for each in both
        ]
        for part, label in long_run.part_labels(outline).items():
            if any(each.cost_parts.get(part) for each in both):
                rows[f"  {label}"] = [Cell(each.cost_parts.get(part), "number") for each in both]
    for name in dict.fromkeys(
        [*long_run.key_figures(yours), *long_run.key_figures(facts), "wait_probability"]
    ):
        rows[facts.wording.title(name)] = [facts.wording.cell(name, each.figure(name)) for each in both]
    if not any(math.isnan(each.long_wait) for each in both):
        rows["99th percentile of the wait"] = [
            Cell(each.long_wait, "duration", outline.time_unit) for each in both
        ]
    rows["servers paid"] = [Cell(each.figure("mean_crew"), "number") for each in both]
    if any(each.figure("starts") for each in both):
        rows[f"servers called in {words.per(outline.time_unit)}"] = [
            Cell(each.figure("starts"), "number") for each in both
        ]
    old, new = zip(*rows.values(), strict=True)
    return [
        Column("", list(rows), title="figure"),
        Column("your rule", old, "number"),
        Column(name_of(facts), new, "number"),
    ]


def _differences(facts: Facts, in_use: InUse) -> list[str | Table]:
    """Where each server is called and released under each, and the policy as a `rule` if it is one."""
    theirs, own, name = in_use.crews, crew_table(facts), name_of(facts)
    most = int(max(theirs.max(), own.max()))
    old, new = _points(theirs, most), _points(own, most)
    never = [points.called == _NEVER for points in (old, new)]
    differ = np.flatnonzero((old.called != new.called) | ((old.released != new.released) & ~never[0]))
    notes: list[str | Table] = []
    if len(differ):
        shown = differ if len(differ) <= _MOST_SERVERS else _at_stake(differ, [facts, in_use.facts])
        columns = [Column("server", shown + 1, "count")]
        columns += [
            Column(heading, _in_words(points, shown)) for heading, points in (("your rule", old), (name, new))
        ]
        left_out = f"; {len(differ) - len(shown):,} more servers differ" * (len(differ) > len(shown))
        notes += [Table("", columns), f"(numbers in the system{left_out})"]
    if in_use.facts is not None and (share := _time_apart(in_use.facts, own)) > 0:
        notes.append(f"Under your rule, {name} would want another crew {words.percent(share)} of the time.")
    stated = _as_thresholds(own, in_use.limits, settled=not facts.outline.discount_rate)
    if facts.solution.admit is not None and not facts.solution.admit[:-1].all():
        notes.append(f"Your rule lets in all who fit, but {name} turns some away.")
    elif _is_better(facts, in_use.facts) and stated and len(stated["add_at"]) <= _MOST_SERVERS:
        keys = ", ".join(
            f"{key} = {list(value) if key != 'base' else value}" for key, value in stated.items()
        )
        notes += [
            f"To follow {name}, write:",
            f"rule = {{{keys}}}" if stated["add_at"] else f"rule = {stated['base']}",
        ]
    return notes or ["They call and release each server at the same numbers in the system."]


def _is_better(facts: Facts, yours: Facts | None) -> bool:
    """Whether the policy is to be advised: it meets the targets, and your rule does not, or costs more."""
    if facts.long_run is None or not all(target.met for target in facts.targets):
        return False
    if yours is None or yours.long_run is None:
        return True
    return saving(facts, yours) > 0 or not all(target.met for target in yours.targets)


def _at_stake(servers: NDArray[np.intp], policies: list[Facts | None]) -> NDArray[np.intp]:
    """A sample of these servers, from those that one of the policies often has and another often has not."""
    usual: list[int] = []
    for facts in policies:
        if facts and facts.long_run:
            time = facts.long_run.steady_state.probabilities
            x, *s = np.nonzero(time > 1e-2 * time.max())
            usual += _at(crew_table(facts), x, s[0] if s else 0).tolist()
    among = servers[(servers >= min(usual, default=0)) & (servers < max(usual, default=0))]
    among = among if len(among) else servers
    return among[grids.spread(len(among), _MOST_SERVERS)]


def _in_words(points: Points, servers: NDArray[np.intp]) -> list[str]:
    def words_for(called: int, released: int) -> str:
        if called == _NEVER:
            return "never called"
        if released == _NEVER:
            return f"call at {called:,}, and keep" if called else "always there"
        return f"call at {called:,}, release at {released:,}"

    return [words_for(points.called[k], points.released[k]) for k in servers]


def _time_apart(yours: Facts, own: Integers) -> float:
    """The share of the time, under the rule in use, in states where the policy wants another crew."""
    if yours.long_run is None:
        return math.nan
    time, crews = yours.long_run.steady_state.probabilities, crew_table(yours)
    x = np.arange(len(time))
    x, s = (x[:, None], np.arange(time.shape[1])) if time.ndim == 2 else (x, _at(crews, x, 0))
    return float(time[_at(crews, x, s) != _at(own, x, s)].sum())


def limits_of(crews: Integers, last: int) -> tuple[Integers, Integers]:
    """By queue length up to `last`, what a rule's smallest crew rises to, and what its largest falls to."""
    table = extended(crews.reshape(len(crews), -1), last)
    return table[:, 0], table[:, -1]
