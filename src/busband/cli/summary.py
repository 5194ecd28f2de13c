"""A solved plan for the terminal, and a comparison as JSON."""

import json
import logging
from typing import Any

from busband.data.corridor import Corridor
from busband.data.day import Day
from busband.data.outcome import Figures
from busband.data.plan import Plan
from busband.reports import answer, words
from busband.reports.day import day_text, search_line, sheets_of
from busband.reports.timing_sheet import Block, TimingSheet
from busband.studies.comparison import Comparison, recorded
from busband.studies.day import DayComparison

log = logging.getLogger(__name__)


def describe_plan(corridor: Corridor, plan: Plan) -> str:
    assert plan.solver and plan.settings
    comparison, solver = recorded(corridor, plan, plan.settings), plan.solver
    found = "optimal plan" if solver.status == "optimal" else "best plan found"
    bound = (
        "" if solver.bound is None or solver.status == "optimal" else f", bound {solver.bound:.2f}"
    )
    lines = [f"{words.one_line(corridor.name)}: {found} in {solver.seconds:.1f} s{bound}."]
    if levers := words.levers(corridor, plan):
        lines.append(f"It has {', '.join(levers)}.")
    sheet = TimingSheet(comparison)
    keys = ["signal", "today_cycle_s", "cycle_s", "today_offset_s", "offset_s"]
    lines += ["", *_table(sheet.signals(), keys, 1)]
    if (speeds := sheet.speeds()).rows:
        lines += ["", *_table(speeds, speeds.read, 3)]
    return answer.comparison_text(comparison, lines)


def describe_day(day: Day, plans: list[Plan]) -> str:
    own = [
        recorded(p.corridor, plan, plan.settings)
        for p, plan in zip(day, plans, strict=True)
        if plan.settings
    ]
    found, signals = DayComparison(day, own), day[0].corridor.intersections
    lines = [f"{words.one_line(day[0].corridor.name)}: {search_line(plans[0])}", ""]
    columns = [[words.one_line(signal.name, 36) for signal in signals]]
    for sheet in sheets_of(found).values():
        columns.append([f"{row['offset_s']} of {row['cycle_s']}" for row in sheet.signals().rows])
    heads = ["Offset of cycle (s)", *(words.one_line(period.name, 24) for period in day)]
    return day_text(
        found, lines + answer.table_text(heads, list(map(list, zip(*columns, strict=True))))
    )


def comparison_json(comparison: Comparison, is_measured: bool) -> str:
    """The plan's figures at the top level, and what they are set against under new keys."""

    def data(figures: Figures) -> dict[str, Any]:
        return figures.model_dump(mode="json", exclude_none=True)

    figures = comparison.measured if is_measured else comparison.predicted
    found = data(figures[-1])
    for warning in figures[-1].warnings if is_measured else ():
        log.warning(warning)
    if comparison.verdict:
        found["baseline" if comparison.corridor.timing_assumed else "today"] = data(figures[0])
        found |= {"predicted": data(comparison.predicted[-1])} if is_measured else {}
        found["moves"] = [
            {"direction": g.direction, "signal": g.signal, "bus_s": g.bus_s}
            | {"recommended": g.is_worthwhile or comparison.plan.day is not None}
            for g in comparison.moves
        ]
        found["verdict"] = comparison.verdict.model_dump(include={"status", "text"})
    return json.dumps(found)


def _table(block: Block, keys: list[str], left: int) -> list[str]:
    body = [[words.one_line(str(row[key]), 36) for key in keys] for row in block.rows]
    return answer.table_text([block.columns[key] for key in keys], body, left)
