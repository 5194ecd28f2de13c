"""The page of one plan, in one file that works offline and prints.

The pages of a day and of a study show the same view of each of their plans.
"""

import base64
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import jinja2

from busband.formats.outputs import MAKER
from busband.optimize.verdicts import differs
from busband.reports import answer, words
from busband.reports.assumptions import defaults_text
from busband.reports.captions import FIGURES
from busband.reports.diagram.charts import before_after
from busband.reports.figures.saving import drawing, rendered
from busband.reports.figures.style import Chart, compose
from busband.reports.intersections import intersection_tables
from busband.reports.table import Table
from busband.reports.timing_sheet import TimingSheet
from busband.studies.comparison import Comparison

_CARD_LABELS = {
    "mean_bus_delay_s": "Bus delay a trip",
    "mean_car_delay_s": "Car delay a trip",
    "cross_delay_s": "Side-street delay",
}
DIAGRAM_WIDTH_IN = 4.3


def render(template: str, **values: Any) -> str:
    """Fill a template. Every value is escaped, so that users' text stays text."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("busband.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    on_every_page = {"maker": MAKER, "version": version("busband"), "captions": FIGURES}
    return templates.get_template(template).render(on_every_page | values)


def plan_page(comparison: Comparison) -> str:
    return render("plan.html", view=view_of(comparison))


def view_of(comparison: Comparison, with_map: bool = True) -> dict[str, Any]:
    """All that `templates/parts.html` shows of a comparison."""
    corridor = comparison.corridor
    sheet = TimingSheet(comparison)
    has_plan = len(comparison.streets) > 1
    overview, movement_tables = intersection_tables(comparison.streets)
    split_tables = [
        sheet_table(sheet.splits(index), has_plan).without("splits_at") for index in sheet.indexes
    ]
    notes = sheet.notes()
    if defaults := corridor.defaults_used():
        notes.append(f"Defaults, where the file is silent: {defaults_text(corridor, defaults)}.")
    return {
        "name": corridor.name,
        "baseline": words.baseline(corridor),
        "has_plan": has_plan,
        "is_measured": bool(comparison.measured),
        "verdict": comparison.verdict,
        "unmet": answer.unmet(comparison),
        "cautions": answer.cautions(comparison),
        "cards": _cards(comparison) if has_plan else [],
        "figures": answer.figures_table(comparison),
        "levers": words.levers(corridor, comparison.plan),
        "moves": [answer.move_advice(comparison, gain) for gain in comparison.moves],
        "timing": sheet_table(sheet.signals(), has_plan),
        "speeds": sheet_table(sheet.speeds()),
        "equipment": sheet_table(sheet.priority()),
        "field_warnings": sheet.controller_warnings() if has_plan else [],
        "diagram": pictures(before_after(comparison.streets), DIAGRAM_WIDTH_IN),
        "map": _map_pictures(comparison) if with_map else [],
        "intersections": overview,
        "signals": list(zip(movement_tables, split_tables, strict=True)),
        "notes": notes,
    }


def sheet_table(table: Table, has_plan: bool = True) -> Table:
    """A table of the timing sheet as a page shows it. Without a plan, nothing is old or new."""
    table = table.for_reading().without_empty_columns().without("id")
    if has_plan:
        return table
    table = table.without(*(column.old_key for column in table.columns if column.old_key))
    columns = [
        replace(column, heading=column.heading.removeprefix("New ").capitalize())
        for column in table.columns
    ]
    return replace(table, columns=columns)


def pictures(chart: Chart, width_in: float | None = None) -> list[str]:
    """Each panel as an SVG of its own in base 64, so that they can stack on a narrow screen."""
    with drawing():
        figures = [compose(chart, panel, width_in) for panel in chart.panels]
        return [base64.b64encode(rendered(figure, "svg")).decode() for figure in figures]


def _map_pictures(comparison: Comparison) -> list[str]:
    if comparison.corridor.map is None:
        return []
    # Only a corridor with a map should wait for the libraries that read one.
    from busband.reports.figures.street_map import street_map

    return pictures(street_map(comparison.corridor.map, comparison.streets))


def _cards(comparison: Comparison) -> list[dict[str, str]]:
    """The change in each main delay, for the top of the page."""
    before, after = comparison.measured or comparison.predicted
    cards = []
    for key, label in _CARD_LABELS.items():
        old_s, new_s = getattr(before, key), getattr(after, key)
        is_of_missing_buses = key == "mean_bus_delay_s" and not comparison.corridor.bus
        if old_s is None or new_s is None or is_of_missing_buses:
            continue
        kind = "unsure"
        if differs(before, after, key):
            kind = "better" if new_s < old_s else "worse"
        change = words.change(old_s, new_s)
        seconds = f"{old_s:.0f} s → {new_s:.0f} s"
        cards.append({"label": label, "change": change, "seconds": seconds, "kind": kind})
    return cards
