"""The page of one plan, in one file that works offline and prints. The study's page extends it."""

import base64
from collections.abc import Callable
from importlib.metadata import version
from statistics import fmean
from typing import Any

import jinja2

from busband.formats.outputs import MAKER
from busband.models.traffic.movements import MovementFigures, level_of, movement_figures
from busband.optimize.verdicts import differs
from busband.reports import answer, local, words
from busband.reports.captions import FIGURES
from busband.reports.figures.before_after import before_after
from busband.reports.figures.saving import drawing, rendered
from busband.reports.figures.style import Chart, compose
from busband.reports.timing_sheet import TimingSheet
from busband.studies.comparison import Comparison

Pairs = list[tuple[str, bool]]  # a figure today and under the plan, and whether it is a problem
_CARDS = {
    "mean_bus_delay_s": "Bus delay a trip",
    "mean_car_delay_s": "Car delay a trip",
    "cross_delay_s": "Side-street delay",
}
PANEL_IN = 4.3


def render(template: str, **values: Any) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("busband.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    shared = {"maker": MAKER, "version": version("busband"), "captions": FIGURES}
    return templates.get_template(template).render(shared | values)


def plan_page(comparison: Comparison) -> str:
    return render("plan.html", view=view_of(comparison))


def view_of(comparison: Comparison) -> dict[str, Any]:
    """All that the templates show of a comparison."""
    corridor, sheet, has_plan = (
        comparison.corridor,
        TimingSheet(comparison),
        len(comparison.streets) > 1,
    )
    levers = words.levers(corridor, comparison.plan)
    defaults = local.defaults(corridor, corridor.defaults_used())
    return {
        "name": corridor.name,
        "baseline": words.baseline(corridor),
        "has_plan": has_plan,
        "is_measured": bool(comparison.measured),
        "is_ideal": comparison.settings.model == "ideal",
        "verdict": comparison.verdict,
        "unmet": answer.unmet(comparison),
        "cautions": answer.cautions(comparison),
        "cards": _cards(comparison) if has_plan else [],
        "columns": answer.columns(comparison),
        "rows": answer.rows(comparison),
        "levers": levers,
        "moves": [answer.move(comparison, gain) for gain in comparison.moves],
        "timing": sheet.signals(),
        "speeds": sheet.speeds(),
        "equipment": sheet.priority(),
        "field_warnings": sheet.controller_warnings() if has_plan else [],
        "diagram": pictures(before_after(comparison.streets), PANEL_IN),
        "map": _map(comparison),
        "intersections": _intersections(comparison, sheet),
        "length_unit": local.length_unit(corridor),
        "notes": sheet.notes()
        + [f"Defaults, where the file is silent: {defaults}."] * bool(defaults),
    }


def pictures(chart: Chart, width_in: float | None = None) -> list[str]:
    """Each panel by itself, so that they can stack on a narrow screen."""
    with drawing():
        figures = (compose(chart, [panel], width_in) for panel in chart.panels)
        return [base64.b64encode(rendered(figure, "svg")).decode() for figure in figures]


def _map(comparison: Comparison) -> list[str]:
    if comparison.corridor.map is None:
        return []
    from busband.reports.figures.street_map import street_map

    chart = street_map(comparison.streets)
    return pictures(chart) if chart else []


def _cards(comparison: Comparison) -> list[dict[str, str]]:
    before, after = comparison.measured or comparison.predicted
    cards = []
    for key, label in _CARDS.items():
        old, new = getattr(before, key), getattr(after, key)
        if old is not None and new is not None and (comparison.corridor.bus or "bus" not in key):
            kind = ("worse", "better")[new < old] if differs(before, after, key) else "unsure"
            values = f"{old:.0f} s → {new:.0f} s"
            cards.append(
                {"label": label, "change": words.change(old, new), "values": values, "kind": kind}
            )
    return cards


def _intersections(comparison: Comparison, sheet: TimingSheet) -> list[dict[str, Any]]:
    corridor, found = comparison.corridor, []
    unit, figures = local.length_unit(corridor), list(map(movement_figures, comparison.streets))
    for index, (signal, *timings) in enumerate(zip(corridor.intersections, *figures, strict=True)):
        by_number = [{own.movement.number: own for own in timing} for timing in timings]
        movements = []
        for number in (n for n in by_number[0] if all(n in known for known in by_number)):
            own = [known[number] for known in by_number]
            storage = own[0].storage_m and local.in_unit(own[0].storage_m, unit)
            cells = [[_cell(figure) for figure in own] for _cell in _cells(unit)]
            cells.insert(4, [(f"{storage:,.0f}" if storage else words.DASH, False)])
            cells.insert(0, [(f"{own[0].movement.volume_vph:,.0f}", False)])
            movements.append((local.movement(corridor, own[0].group, own[0].movement), cells))
        whole = [list(cells) for cells in zip(*map(_whole, timings), strict=True)]
        found.append(
            {
                "name": signal.name,
                "whole": whole,
                "movements": movements,
                "splits": sheet.splits(index),
            }
        )
    return found


def _cells(unit: str) -> list[Callable[[MovementFigures], tuple[str, bool]]]:
    return [
        lambda own: (f"{own.load:.2f}", own.load > 1),
        lambda own: (f"{own.delay_s:.0f}", False),
        lambda own: (own.level, own.level in "EF"),
        lambda own: (f"{local.in_unit(own.queue_m, unit):,.0f}", own.overflows),
        lambda own: (f"{100 * own.on_green:.0f}", False),
    ]


def _whole(movements: list[MovementFigures]) -> Pairs:
    """An intersection's highest load, mean delay, level, overflows and arrivals on green."""
    if not movements:
        return [(words.DASH, False)] * 5
    flows = [own.movement.flow_vph or 1e-9 for own in movements]
    load, delay = max(m.load for m in movements), fmean([m.delay_s for m in movements], flows)
    overflows = len({id(own.group) for own in movements if own.overflows})
    return [
        (f"{load:.2f}", load > 1),
        (f"{delay:.0f}", False),
        (level_of(delay), level_of(delay) in "EF"),
        (str(overflows), bool(overflows)),
        (f"{100 * fmean([m.on_green for m in movements], flows):.0f}", False),
    ]
