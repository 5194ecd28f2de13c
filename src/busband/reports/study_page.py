"""report.html: the recommended plan and the evidence for it, in one file that works offline."""

import platform
from importlib.metadata import version
from pathlib import Path

import yaml
from plotly.offline import get_plotlyjs

from busband.formats.files import write_file
from busband.reports import study_summary, words
from busband.reports.captions import FIGURES, TIME_SPACE
from busband.reports.diagram.viewer import viewer_data
from busband.reports.figures.gallery import charts_of
from busband.reports.figures.priority import cases_table
from busband.reports.plan_page import pictures, render, sheet_table, view_of
from busband.reports.study_tables import comparison_table
from busband.reports.table import Table
from busband.reports.timing_sheet import TimingSheet
from busband.studies.comparison import in_traffic
from busband.studies.results import Results
from busband.studies.runs import MODELS

LIBRARIES = ("eclipse-sumo", "pyomo", "highspy", "gurobipy", "numba", "snakemake")


def write_page(results: Results, output: str) -> None:
    config = (results.folder / "inputs" / "config.yaml").read_text(encoding="utf-8")
    charts = charts_of(results, but="before_after")  # The view of the plan has that one.
    page = render(
        "study.html",
        view=view_of(results.answer),
        recommended=results.recommended,
        proposed=results.proposed,
        plan=results.answer.plan,
        has_bus=results.corridor.bus is not None,
        own_scenario=results.own_scenario,
        first_move=study_summary.first_move(results),
        cautions=study_summary.cautions(results),
        schemes={scheme: words.SCHEMES[scheme] for scheme in results.plans},
        comparisons={model: comparison_table(results, model) for model in MODELS},
        priority=cases_table(results),
        equipment=_equipment(results),
        budgets=_budgets_table(results),
        budget_moves=_budget_moves(results),
        warnings=_warnings(results),
        pictures={name: pictures(chart) for name, chart in charts.items()},
        captions=FIGURES | {"time_space": TIME_SPACE},
        viewer=viewer_data(results),
        plotly=get_plotlyjs(),
        config_text=config,
        config=yaml.safe_load(config),
        versions={"python": platform.python_version()}
        | {name: version(name) for name in LIBRARIES},
    )
    write_file(Path(output), page)


def _equipment(results: Results) -> Table | None:
    """The signals to equip under the plan that was made with priority, if the study has one."""
    plan = results.plans.get("robust_priority")
    if plan is None or not plan.priority:
        return None
    return sheet_table(TimingSheet(in_traffic(results.corridor, plan, None)).priority())


def _budgets_table(results: Results) -> Table:
    """The delays under each budget of stop moves: predicted, and in SUMO where that ran."""
    rows = []
    for row in results.sweep("moves").to_dict("records"):
        cells = [f"{row['value']:g}"]
        for figure in ("bus_delay", "car_delay"):
            cells += [words.number(row[f"predicted_{figure}_s"]), words.measured(row, figure)]
        rows.append(cells)
    groups = ("Bus delay (s)", "Car delay (s)")
    headings = [(group, source) for group in groups for source in ("Model", "SUMO")]
    return Table.of_cells(["Budget", *headings], rows)


def _budget_moves(results: Results) -> list[str]:
    sentences = []
    for budget in results.sweep("moves")["value"]:
        plan = results.sweep_plan("moves", "robust", budget)
        if moves := words.moves(results.corridor, plan):
            sentences.append(f"With a budget of {budget:g}, move {'; '.join(moves)}.")
    return sentences


def _warnings(results: Results) -> list[tuple[str, str]]:
    """What the solver, the models and SUMO said about each plan, with the plan's name."""
    warnings = []
    for scheme, plan in results.plans.items():
        notes = list(plan.solver.notes) if plan.solver else []
        for model in MODELS:
            notes += results.row(scheme, model)["warnings"].split(" | ")
        warnings += [(words.name_of(scheme), note) for note in dict.fromkeys(notes) if note]
    return warnings
