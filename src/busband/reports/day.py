"""A whole day in words and tables, for the terminal and for its page."""

from typing import Any, NamedTuple

from busband.data.outcome import Figures
from busband.data.plan import Plan, Verdict
from busband.optimize.verdicts import MEASURED_STATUS, baseline_of, changes
from busband.reports import answer, words
from busband.reports.timing_sheet import TimingSheet
from busband.studies.day import DayComparison, Layout

_DELAYS = {
    "mean_bus_delay_s": "Bus delay a trip (s)",
    "mean_car_delay_s": "Car delay a trip (s)",
    "cross_delay_s": "Side-street delay (s)",
    "person_delay_s": "Delay a person (s)",
    "band_s": "Two-way band (s)",
}


class Table(NamedTuple):
    title: str
    heads: list[str]
    rows: list[list[str]]
    note: str = ""


def day_text(found: DayComparison, between: list[str] | None = None) -> str:
    blocks = [
        [f"NOT AS ASKED: {text}" for text in unmet(found)],
        between or [],
        *(
            [f"{table.title}:", *answer.table_text(table.heads, table.rows), table.note]
            for table in tables(found)
        ),
        findings(found),
        [
            f"Warning, {period.name}: {text}"
            for period, own in zip(found.day, found.periods, strict=True)
            for text in answer.cautions(own)
        ],
        [*verdicts(found), headline(found)],
    ]
    text = "\n\n".join("\n".join(filter(None, block)) for block in blocks if block)
    return words.plain(text.replace("→", "->"))


def day_page(found: DayComparison) -> str:
    from busband.reports.plan_page import render, view_of

    views: list[tuple[str, dict[str, Any]]] = [
        (period.title, view_of(own) | {"moves": []} | ({"map": []} if k else {}))
        for k, (period, own) in enumerate(zip(found.day, found.periods, strict=True))
    ]
    keys: dict[str, Any] = {"tables": tables(found), "findings": findings(found)}
    keys |= {"unmet": unmet(found), "headline": headline(found), "verdicts": verdicts(found)}
    return render("day.html", name=found.day[0].corridor.name, views=views, **keys)


def sheets_of(found: DayComparison) -> dict[str, TimingSheet]:
    return {p.title: TimingSheet(own) for p, own in zip(found.day, found.periods, strict=True)}


def search_line(plan: Plan) -> str:
    """How far the day's plans are proven."""
    assert plan.day and plan.solver
    is_proven, bound = plan.solver.status == "optimal", plan.day.bound
    found = "optimal layout" if is_proven and bound is not None else "best layout found"
    text = f"{found} in {plan.solver.seconds:.1f} s. Summed over the hours, the objective is "
    text += f"{plan.day.objective:.1f}"
    if bound is None or is_proven:
        return f"{text}."
    return f"{text}, and none exceeds {bound:.1f}; --time-limit allows more time for the proof."


def unmet(found: DayComparison) -> list[str]:
    rows = zip(found.day, found.periods, strict=True)
    return [f"{period.name}: {text}" for period, own in rows for text in answer.unmet(own)]


def verdicts(found: DayComparison) -> list[str]:
    rows = zip(found.day, found.periods, strict=True)
    return [f"{period.name}: {own.verdict.text}" for period, own in rows if own.verdict]


def headline(found: DayComparison) -> str:
    corridor, (where, pairs) = found.day[0].corridor, _shown(found)
    before, after = (
        Figures.checked({key: found.mean([getattr(f, key) for f in own]) for key in _DELAYS})
        for own in zip(*pairs, strict=True)
    )
    moved = words.plural(len(found.moves), "stop")
    change = changes(corridor, before, after) or ": no change beyond the noise"
    return (
        f"Over the whole day, with {moved} moved, against {baseline_of(corridor)} {where}{change}."
    )


def day_verdict(found: DayComparison) -> Verdict:
    return Verdict(status=MEASURED_STATUS[found.finding], text=headline(found))


def tables(found: DayComparison) -> list[Table]:
    return [table for table in (_delays(found), _moves(found), _layouts(found)) if table.rows]


def findings(found: DayComparison) -> list[str]:
    """What sharing costs, and what the first period's own layout would have cost in the last."""
    if not found.layouts:
        return []
    shared, first, periods = found.layouts[0], found.layouts[2], range(len(found.day))
    cost = found.mean([found.cost(shared, k) for k in periods]) or 0.0
    mean = found.mean([figures.objective for figures in shared.figures]) or 0.0
    share = (
        f" ({cost / (mean - cost):.1%})"
        if found.settings.model == "traffic" and mean > cost
        else ""
    )
    last, extra = found.day[-1].name, found.cost(first, -1) - found.cost(shared, -1)
    own, ours = (words.number(each.figures[-1].mean_bus_delay_s) for each in (first, shared))
    return [
        f"Sharing one layout costs {cost:.1f} s of the objective{share} against each period's "
        "own best.",
        f"The best stops for {first.period} are the shared ones."
        if first.moves == shared.moves
        else f"With the best stops for {first.period}, {last} would do {abs(extra):.1f} s "
        f"{'worse' if extra > 0 else 'better'} than with the shared ones, even retimed: {own} s "
        f"of bus delay against {ours} s.",
    ]


def _shown(found: DayComparison) -> tuple[str, list[tuple[Figures, ...]]]:
    if all(own.measured for own in found.periods):
        return "in SUMO", [own.measured for own in found.periods]
    return "as predicted", [own.predicted for own in found.periods]


def _heads(found: DayComparison) -> list[str]:
    return [words.one_line(period.name, 24) for period in found.day]


def _delays(found: DayComparison) -> Table:
    (where, pairs), corridor, rows = _shown(found), found.day[0].corridor, []
    for key, label in _DELAYS.items():
        values = [[getattr(figures, key) for figures in pair] for pair in pairs]
        values.append([found.mean(own) for own in zip(*values, strict=True)])
        if None not in values[-1] and (corridor.bus or "bus" not in key):
            rows.append([label, *(" → ".join(map(words.number, pair)) for pair in values)])
    title = f"{words.baseline(corridor)} → plan, {where}"
    return Table(
        title, ["", *_heads(found), "Whole day"], rows, "; ".join(p.title for p in found.day) + "."
    )


def _moves(found: DayComparison) -> Table:
    first, rows = found.periods[0], []
    for gains, hours in found.moves:
        what = words.move(first.corridor, first.plan, gains[0].direction, gains[0].signal)
        rows.append([f"Move {what}", f"{hours:z,.0f}", *(words.number(g.bus_s) for g in gains)])
    heads = ["", "Passenger-hours a year", *(f"{name} (s a bus)" for name in _heads(found))]
    note = (
        f"Predicted savings against the same timing with that stop left, on {found.days_a_year:g} "
        "days a year. Passengers are everyone in buses and cars."
    )
    return Table("Stops to move", heads, rows, note)


def _layouts(found: DayComparison) -> Table:
    def row(layout: Layout) -> list[str]:
        names = {"shared": "Shared", "today": "Today's", "own": f"Best for {layout.period}"}
        values = [figures.objective for figures in layout.figures]
        costs = [found.cost(layout, k) for k in range(len(found.day))]
        cells = zip([*values, found.mean(values)], [*costs, found.mean(costs) or 0.0], strict=True)
        shown = (f"{words.number(value)} ({cost:.1f})" for value, cost in cells)
        return [names[layout.kind], str(len(layout.moves)), *shown]

    better = "higher" if found.settings.model == "ideal" else "lower"
    note = (
        f"The objective of the {found.settings.model} model, in seconds; {better} is better. Each "
        "period is retimed for each layout. In brackets: the cost against that period's best."
    )
    heads = ["Layout", "Stops moved", *_heads(found), "Whole day"]
    return Table("Layouts compared", heads, list(map(row, found.layouts)), note)
