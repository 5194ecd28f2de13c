"""report.html: the recommended plan and the evidence for it, in one file that works offline."""

import platform
from importlib.metadata import version
from pathlib import Path

import yaml
from plotly.offline import get_plotlyjs

from busband.formats.files import write_file
from busband.reports import summary, words
from busband.reports.captions import FIGURES, TIME_SPACE
from busband.reports.figures.gallery import charts_of
from busband.reports.figures.priority import case_cells
from busband.reports.plan_page import pictures, render, view_of
from busband.reports.tables import comparison_cells
from busband.reports.timing_sheet import Block, TimingSheet
from busband.reports.viewer import viewer_data
from busband.studies.comparison import in_traffic
from busband.studies.results import Results
from busband.studies.runs import MODELS

LIBRARIES = ("eclipse-sumo", "pyomo", "highspy", "gurobipy", "numba", "snakemake")


def write_page(results: Results, output: str) -> None:
    config = (results.folder / "inputs" / "config.yaml").read_text(encoding="utf-8")
    page = render(
        "study.html",
        view=view_of(results.answer),
        recommended=results.recommended,
        proposed=results.proposed,
        plan=results.answer.plan,
        has_bus=results.corridor.bus is not None,
        own_scenario=results.own_scenario,
        first_move=summary.first_move(results),
        cautions=summary.cautions(results),
        schemes={scheme: words.SCHEMES[scheme] for scheme in results.plans},
        comparisons={model: comparison_cells(results, model) for model in MODELS},
        priority=case_cells(results),
        equipment=_equipment(results),
        move_rows=_move_rows(results),
        warnings=_warnings(results),
        pictures={name: pictures(c) for name, c in charts_of(results, "before_after").items()},
        captions=FIGURES | {"time_space": TIME_SPACE},
        viewer=viewer_data(results),
        plotly=get_plotlyjs(),
        config_text=config,
        config=yaml.safe_load(config),
        versions={"python": platform.python_version()} | {n: version(n) for n in LIBRARIES},
    )
    write_file(Path(output), page)


def _equipment(results: Results) -> Block | None:
    if not (plan := results.plans.get("robust_priority")) or not plan.priority:
        return None
    return TimingSheet(in_traffic(results.corridor, plan, None)).priority()


def _move_rows(results: Results) -> list[list[str]]:
    """For each budget: the stops moved, and the delays in SUMO where it was confirmed."""
    rows = []
    for row in results.sweep("moves").to_dict("records"):
        plan = results.sweep_plan("moves", "robust", row["value"])
        cells = [f"{row['value']:g}", "; ".join(words.moves(results.corridor, plan))]
        for figure in ("bus_delay", "car_delay"):
            cells += [words.number(row[f"predicted_{figure}_s"]), words.measured(row, figure)]
        rows.append(cells)
    return rows


def _warnings(results: Results) -> list[tuple[str, str]]:
    """What the solver, the models and SUMO said about each plan."""
    found = []
    for scheme, plan in results.plans.items():
        said = [results.row(scheme, model)["warnings"] for model in MODELS]
        notes = [*(plan.solver.notes if plan.solver else ()), *" | ".join(said).split(" | ")]
        found += [(words.name_of(scheme), note) for note in dict.fromkeys(notes) if note]
    return found
