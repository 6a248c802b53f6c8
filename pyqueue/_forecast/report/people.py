"""The people of a plan: its shifts, its teams, its roster, and where it is short or spare of the need."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._report import words
from ..._report.document import Column, Section, Table
from ..._tables.starts import split
from ..._tables.timeline import Counts
from ..model.demand import Demand, for_need
from ..model.placing import Row, Stopwatch, pay, working_time
from . import measures
from .facts import PlanFacts

_MOST_ROWS = 200  # a longer schedule is printed as totals, and a longer roster not at all
_MOST_RUNS = 8  # of short periods, and of spare ones


def parts(facts: PlanFacts) -> list[Section | Table]:
    """The printed tables: the teams and their roster, and the shifts that no team works."""
    found, free = list[Section | Table](), _unrostered(facts)
    if facts.roster:
        grid = _people_by_days(facts, in_full=False)._replace(title="Roster")
        is_long = grid.length > _MOST_ROWS
        found.append(
            Section("Teams", [], [_teams(facts), *["(the workbook and JSON have the roster)"] * is_long])
        )
        found += [grid] * (not is_long)
    if len(free) > _MOST_ROWS:
        totals = Counter[str]()
        for row in free:
            totals[row["name"]] += row["people"]
        columns = [Column("shift", list(totals), "name"), Column("people", list(totals.values()), "count")]
        found.append(Table("Shifts worked (--schedule and JSON have every start)", columns))
    elif free:
        breaks = [", ".join(row["breaks"]) for row in free]
        title = "Shifts of no team" if facts.roster else "Shifts"
        found.append(Table(title, _starts(free) + [Column("breaks", breaks)] * any(breaks)))
    return found


def sheets(facts: PlanFacts) -> list[Table]:
    """The sheets Shifts, Roster and People, where the plan has them. `schedule` reads them back."""
    if not facts.shifts:
        return []
    shifts = [*_starts(facts.shifts), *_breaks(facts.shifts)]
    if not facts.roster:
        return [Table("Shifts", shifts)]
    rostered = {row["shift"] for row in facts.roster}
    shifts.append(Column("in roster", ["yes" if row["name"] in rostered else "no" for row in facts.shifts]))
    roster = [
        Column(key, [row[key] for row in facts.roster], "moment" if key in ("start", "end") else "name")
        for key in ("team", "person", "shift", "start", "end")
    ]
    return [
        Table("Shifts", shifts),
        Table("Roster", [*roster, *_breaks(facts.roster)]),
        _people_by_days(facts, in_full=True),
    ]


def _unrostered(facts: PlanFacts) -> list[Row]:
    rostered = {row["shift"] for row in facts.roster}
    return [row for row in facts.shifts if row["name"] not in rostered]


def _starts(rows: Sequence[Row]) -> list[Column]:
    return [
        Column("shift", [row["name"] for row in rows], "name"),
        Column("start", [row["start"] for row in rows], "moment"),
        Column("people", [row["people"] for row in rows], "count"),
    ]


def _breaks(rows: Sequence[Row]) -> list[Column]:
    """The clock time at which each break begins."""
    return [
        Column(
            f"break {i + 1}",
            ["".join(split("".join(row["breaks"][i : i + 1]))[1:]) for row in rows],
            "moment",
        )
        for i in range(max(len(row["breaks"]) for row in rows))
    ]


def _by_person(facts: PlanFacts) -> dict[tuple[str, Any], list[Row]]:
    """Each person's shifts, by team and name. People keep the forecast's order, or go by their numbers."""
    order = [(team.name, name) for team in facts.forecast._teams for name in team.names or ()]
    places = {key: place for place, key in enumerate(order)}
    teams = list(
        dict.fromkeys([*(team["name"] for team in facts.forecast.teams), *(r["team"] for r in facts.roster)])
    )
    shifts: dict[tuple[str, Any], list[Row]] = defaultdict(list)
    for row in facts.roster:
        shifts[row["team"], row["person"]].append(row)

    def rank(key: tuple[str, Any]) -> tuple[int, int]:
        return teams.index(key[0]), key[1] if isinstance(key[1], int) else places.get(key, len(places))

    return {key: shifts[key] for key in sorted(shifts, key=rank)}


def _paid_hours(facts: PlanFacts, rows: Sequence[Row]) -> float:
    times = {shift["name"]: working_time(shift) for shift in facts.forecast.shifts}
    return measures.hours(facts.forecast, sum(times[row["shift"]] for row in rows))


def _teams(facts: PlanFacts) -> Table:
    heads = Counter(team for team, _ in _by_person(facts))
    worked = [[row for row in facts.roster if row["team"] == team] for team in heads]
    costs = {shift["name"]: pay(shift, facts.forecast.server_cost) for shift in facts.forecast.shifts}
    columns = [
        Column("team", list(heads), "name"),
        Column("people", list(heads.values()), "count"),
        Column("shifts", list(map(len, worked)), "count"),
        Column("paid hours", [_paid_hours(facts, rows) for rows in worked], "number"),
        Column("cost", [sum(costs[row["shift"]] for row in rows) for rows in worked], "amount"),
    ]
    return Table("", columns)


def _people_by_days(facts: PlanFacts, in_full: bool) -> Table:
    """A row for each person and a column for each day. A shift is named if its team works several."""
    forecast, people = facts.forecast, _by_person(facts)
    timeline = forecast._timeline
    kinds = Counter(team for team, _ in {(row["team"], row["shift"]) for row in facts.roster})
    starts = {split(row["start"])[0] for row in facts.roster}
    own = {*timeline.days[(facts.own.scheduled > 0) | forecast._open].tolist()}
    earlier = {-1} if timeline.day_label(-1) in starts - {*map(timeline.day_label, own)} else set()
    days = {timeline.day_label(day): measures.day_name(forecast, day) for day in sorted(own | earlier)}
    days = {"": "start"} if "" in starts else days
    days |= {day: day for day in sorted(starts - days.keys())}
    before = timeline.day_label(-1) if earlier else None  # of that day, only the shifts that last are known

    def shown(row: Row) -> str:
        times = split(row["start"])[1] + f"-{split(row['end'])[1]}" * in_full
        return times + f" {row['shift']}" * (kinds[row["team"]] > 1)

    def cell(rows: list[Row], day: str) -> str:
        return ", ".join(shown(row) for row in rows if split(row["start"])[0] == day) or "off" * (
            day != before
        )

    columns = [Column("team", [team for team, _ in people], "name")] * (in_full or len(kinds) > 1)
    columns.append(Column("person", [person for _, person in people], "name"))
    columns += [Column(name, [cell(rows, day) for rows in people.values()]) for day, name in days.items()]
    hours = [_paid_hours(facts, rows) for rows in people.values()]
    return Table("People", [*columns, Column("hours", hours, "number", title="paid hours")])


def starting_by_day(rows: Sequence[Row]) -> Counter[str]:
    """The people who start these shifts, by the name of the day. A lone day's name is empty."""
    counts = Counter[str]()
    for row in rows:
        counts[split(row["start"])[0]] += row["people"]
    return counts


def head_count(facts: PlanFacts) -> int | None:
    """The people in the roster, and those who work other shifts on the day that has most of them."""
    if not facts.shifts:
        return None
    return len(_by_person(facts)) + max(starting_by_day(_unrostered(facts)).values(), default=0)


def head_count_in_words(facts: PlanFacts) -> str:
    """Without a roster, only the people on each day are known."""
    by_day, rostered = starting_by_day(_unrostered(facts)), len(_by_person(facts))
    said = [f"{rostered:,} in the roster"] * bool(rostered)
    if by_day:
        others = f"{max(by_day.values()):,}" + " on other shifts" * bool(rostered)
        said.append(others + f" on the busiest day, and {by_day.total():,} shifts in all" * (len(by_day) > 1))
    return "; ".join(said)


def spare(facts: PlanFacts) -> Counts | None:
    """The people on duty in each period beyond those who would give its need. It is negative where short."""
    return None if facts.need is None else facts.own.scheduled - facts.forecast._supply.people_for(facts.need)


def hours_short_and_spare(facts: PlanFacts, surplus: Counts) -> tuple[float, float]:
    """The hours of people by which the schedule is under the need, and those by which it is over."""
    length = measures.hours(facts.forecast, facts.forecast.period)
    return -length * int(surplus[surplus < 0].sum()) + 0.0, length * int(surplus[surplus > 0].sum())


def short_and_spare(facts: PlanFacts, surplus: Counts) -> Section:
    """The totals, and the runs of periods that are most short and most spare."""
    forecast = facts.forecast
    timeline, watch, signs = forecast._timeline, Stopwatch(forecast._timeline), np.sign(surplus)
    firsts = np.flatnonzero(np.append(True, (np.diff(signs) != 0) | timeline.gap_after[:-1]))
    lasts, sizes = np.append(firsts[1:], len(signs)) - 1, np.abs(surplus)
    hours, peaks = measures.paid_hours(forecast, sizes, firsts), np.maximum.reduceat(sizes, firsts)
    rows, notes = [], list[str | Table]()
    totals = hours_short_and_spare(facts, surplus)
    for word, sign, total in ("short", -1, totals[0]), ("spare", 1, totals[1]):
        runs, periods = np.flatnonzero(signs[firsts] == sign), int(np.count_nonzero(signs == sign))
        if not periods:
            rows.append((word, "nowhere"))
            continue
        most = f"; the {_MOST_RUNS} largest runs are listed" * (len(runs) > _MOST_RUNS)
        rows.append((word, f"{words.figure(total)} h in {words.count(periods, 'period')}{most}"))
        runs = np.sort(runs[np.argsort(-hours[runs], kind="stable")[:_MOST_RUNS]])
        columns = [
            Column(f"{word} from", [watch.label(time) for time in watch.starts[firsts[runs]]], "moment"),
            Column(
                "to", [watch.label(time + timeline.length) for time in watch.starts[lasts[runs]]], "moment"
            ),
            Column("people, at most", peaks[runs], "count"),
            Column("hours", hours[runs], "number"),
        ]
        notes.append(Table("", columns))
    need = "the plan without shifts" if forecast._has_targets else "min_servers"
    if for_need(demand := Demand.of(forecast)).targets.over != demand.targets.over:
        need = "the crew that meets the targets in every period"
    return Section(f"Against the need, which is {need}", rows, notes)
