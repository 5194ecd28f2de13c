"""report.html: the recommended plan and the evidence for it, in one file that works offline."""

import base64
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import yaml
from plotly.offline import get_plotlyjs

from busband.formats.files import write_file
from busband.report import summary, words
from busband.report.captions import FIGURES, TIME_SPACE
from busband.report.figures.gallery import charts_of, drawing, rendered
from busband.report.figures.style import compose
from busband.report.tables import comparison_cells, decision_cells
from busband.report.viewer import viewer_data
from busband.studies.jobs import MODELS
from busband.studies.results import Results

LIBRARIES = ("busband", "eclipse-sumo", "pyomo", "highspy", "gurobipy", "numba", "snakemake")


def write_page(results: Results, output: str) -> None:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("busband.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    config = (results.folder / "inputs" / "config.yaml").read_text(encoding="utf-8")
    page = templates.get_template("page.html").render(
        **_answer(results),
        schemes={scheme: words.SCHEMES[scheme] for scheme in results.plans},
        comparisons={model: comparison_cells(results, model) for model in MODELS},
        move_rows=_move_rows(results),
        warnings=_warnings(results),
        pictures=_pictures(results),
        captions=FIGURES | {"time_space": TIME_SPACE},
        viewer=viewer_data(results),
        plotly=get_plotlyjs(),
        config_text=config,
        config=yaml.safe_load(config),
        versions={"python": platform.python_version()} | {n: version(n) for n in LIBRARIES},
    )
    write_file(Path(output), page)


def _answer(results: Results) -> dict[str, Any]:
    corridor, plan = results.corridor, results.plans[results.recommended]
    today = results.plans["current"]
    cells = decision_cells(results, results.recommended)
    changed = {
        (f"{direction.title()} {what}", index)
        for what, spots in (
            ("stop", plan.moves(corridor)),
            ("left turn", words.turns(corridor, plan)),
        )
        for direction, index in spots
    }
    before = list(map(words.number, today.offsets_s))
    changed |= {("Offset (s)", k) for k, new in enumerate(cells["Offset (s)"]) if new != before[k]}
    return {
        "corridor": corridor,
        "recommended": results.recommended,
        "proposed": results.proposed,
        "plan": plan,
        "own_scenario": results.own_scenario,
        "moves": words.moves(corridor, plan),
        "levers": words.levers(corridor, plan),
        "gains": summary.gains(results),
        "first_move": summary.first_move(results),
        "cautions": summary.cautions(results),
        "decisions": {"Offset today (s)": before} | cells,
        "changed": changed,
        "defaults": corridor.defaults_used(),
    }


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


def _pictures(results: Results) -> dict[str, list[str]]:
    """Each panel by itself, so that they can stack on a narrow screen."""
    with drawing():
        return {
            name: [
                base64.b64encode(rendered(compose(chart, [panel]), "svg")).decode()
                for panel in chart.panels
            ]
            for name, chart in charts_of(results).items()
        }
