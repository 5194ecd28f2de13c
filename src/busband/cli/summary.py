"""What `solve` prints about its plans, and what `--json` prints about a comparison."""

import json
import logging
from typing import Any

from busband.data.corridor import Corridor
from busband.data.day import Day
from busband.data.outcome import Figures
from busband.data.plan import Plan
from busband.reports import answer, words
from busband.reports.day import day_text, period_headings, search_line, sheets_of
from busband.reports.table import Table, as_text
from busband.reports.timing_sheet import TimingSheet
from busband.studies.comparison import Comparison, recorded
from busband.studies.day import DayComparison

log = logging.getLogger(__name__)

LONGEST_NAME = 36  # characters of a signal's name in a table


def describe_plan(corridor: Corridor, plan: Plan) -> str:
    """A solved plan for the terminal: how it was found, its timing, and how it beats today."""
    assert plan.solver and plan.settings
    solver = plan.solver
    if solver.status == "optimal":
        outcome = f"optimal plan in {solver.seconds:.1f} s"
    else:
        outcome = f"best plan found in {solver.seconds:.1f} s"
        if solver.bound is not None:
            outcome += f", bound {solver.bound:.2f}"
    lines = [f"{words.one_line(corridor.name)}: {outcome}."]
    if levers := words.levers(corridor, plan):
        lines.append(f"It has {', '.join(levers)}.")

    comparison = recorded(corridor, plan, plan.settings)
    sheet = TimingSheet(comparison)
    offsets = sheet.signals().only(
        ["signal", "today_cycle_s", "cycle_s", "today_offset_s", "offset_s"]
    )
    for table in (offsets, sheet.speeds().for_reading()):
        if table.rows:
            lines += ["", *as_text(table, LONGEST_NAME)]
    return answer.comparison_text(comparison, lines)


def describe_day(day: Day, plans: list[Plan]) -> str:
    """A day's solved plans for the terminal, with their offsets side by side."""
    periods = []
    for period, plan in zip(day, plans, strict=True):
        assert plan.settings
        periods.append(recorded(period.corridor, plan, plan.settings))
    comparison = DayComparison(day, periods)

    corridor = day[0].corridor
    rows = [[signal.name] for signal in corridor.intersections]
    for sheet in sheets_of(comparison).values():
        for row, timing in zip(rows, sheet.signals().rows, strict=True):
            row.append(f"{timing['offset_s']} of {timing['cycle_s']}")
    offsets = Table.of_cells(["Offset of cycle (s)", *period_headings(comparison)], rows)
    heading = f"{words.one_line(corridor.name)}: {search_line(plans[0])}"
    return day_text(comparison, [heading, "", *as_text(offsets, LONGEST_NAME)])


def comparison_json(comparison: Comparison, is_measured: bool) -> str:
    """The plan's figures at the top level, and what they are set against under further keys."""

    def as_data(figures: Figures) -> dict[str, Any]:
        return figures.model_dump(mode="json", exclude_none=True)

    figures = comparison.measured if is_measured else comparison.predicted
    data = as_data(figures[-1])
    if is_measured:
        for warning in figures[-1].warnings:
            log.warning(warning)
    if comparison.verdict:
        data["baseline" if comparison.corridor.timing_assumed else "today"] = as_data(figures[0])
        if is_measured:
            data["predicted"] = as_data(comparison.predicted[-1])
        data["moves"] = [
            {
                "direction": gain.direction,
                "signal": gain.signal,
                "bus_s": gain.bus_s,
                "recommended": gain.is_worthwhile or comparison.plan.day is not None,
            }
            for gain in comparison.moves
        ]
        data["verdict"] = comparison.verdict.model_dump(include={"status", "text"})
    return json.dumps(data)
