import shutil
import subprocess
from itertools import combinations
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from helpers import corridor_data
from PIL import Image
from tiny_study import NAMES, results_of

from busband import Corridor, Plan, evaluate, save_corridor, save_plan
from busband.reports import words
from busband.reports.captions import FIGURES
from busband.reports.diagram.charts import time_space
from busband.reports.diagram.of_bands import band_diagram
from busband.reports.figures.gallery import CHARTS
from busband.reports.figures.saving import drawing
from busband.reports.figures.street import corridor
from busband.reports.figures.style import LOOKS, compose
from busband.studies.config import StudyScheme
from busband.studies.results import Results
from busband.studies.runs import save_runs


@pytest.fixture
def results(tmp_path_factory):
    return results_of(tmp_path_factory)


def predicted_only(folder, data):
    """Results that hold today's plan as the ideal model predicts it."""
    street = Corridor.checked(data)
    save_corridor(street, folder / "inputs" / "corridor.yaml")
    save_plan(Plan.today(street), folder / "plans" / "current.json")
    save_runs(
        {"current.ideal": evaluate(street, model="ideal")}, folder / "runs" / "predicted.json"
    )
    contents = {
        "plans": ["current"],
        "recommended": "current",
        "replays": [],
        "own_scenario": False,
    }
    results = Results(folder, contents)
    results.recommended = "current"  # SUMO has not run, so there is no verdict to tell.
    return results


def test_every_figure_is_saved_at_a_journal_width_with_its_data(results):
    assert CHARTS.keys() == FIGURES.keys()
    names = [f"figures/{name}" for name in CHARTS if name != "priority"]  # it has no such plan
    names += [f"time_space/{scheme}" for scheme in results.plans]
    for name in names:
        with Image.open(results.folder / f"{name}.png") as picture:
            assert round(picture.info["dpi"][0]) == 300
            assert round(picture.width / 300 * 25.4) in (88, 180)
        assert len(pd.read_csv(results.folder / f"{name}.csv")) > 0
        assert (results.folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.skipif(not shutil.which("pdffonts"), reason="poppler is not on the PATH")
def test_pdfs_embed_their_fonts_and_keep_names_as_text(results):
    def printed(*command):
        return subprocess.run(command, capture_output=True, encoding="utf-8", check=True)

    for name in ("corridor", "frontier"):
        fonts = printed("pdffonts", results.folder / "figures" / f"{name}.pdf")
        rows = fonts.stdout.splitlines()[2:]
        assert rows and all(row.split()[-5] == "yes" for row in rows) and not fonts.stderr
    assert NAMES[1] in printed("pdftotext", results.folder / "figures" / "corridor.pdf", "-").stdout


@pytest.mark.parametrize("signals", [6, 40])
@pytest.mark.parametrize("chart", [corridor, lambda results: time_space(results, "current")])
def test_no_text_overlaps_or_leaves_the_figure(tmp_path, signals, chart):
    data = corridor_data(signals=signals)
    for row in data["intersections"]:
        row["name"] = "Martin Luther King Jr Boulevard"
    data["intersections"][2]["position_m"] = data["intersections"][1]["position_m"] + 15
    with drawing():
        figure = compose(chart(predicted_only(tmp_path, data)))
        figure.draw_without_rendering()
        texts = [text for axes in figure.axes for text in axes.texts]
        texts += figure.axes[0].get_yticklabels()
        boxes = [thing.get_window_extent() for thing in [*texts, *figure.legends]]
    assert sum("Martin" in text.get_text() for text in texts) == signals
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


@pytest.mark.parametrize("seed", range(5))
def test_no_band_or_bus_is_drawn_through_a_red(tmp_path, seed):
    data = corridor_data(seed)
    for row in data["intersections"]:
        row["red_s"] /= 2
    diagram = band_diagram(predicted_only(tmp_path, data), "current", most_buses=8)
    shapes, end_s = diagram.shapes, diagram.end_s
    assert sum(shape.kind == "predicted" for shape in shapes) == 6
    assert any(shape.kind == "band" for shape in shapes)
    for red in (shape for shape in shapes if shape.kind == "red"):
        (begin, line), (finish, _) = red.corners
        sign = 1 if red.direction == "outbound" else -1
        for shape in (shape for shape in shapes if shape.direction == red.direction):
            times, positions = np.array(shape.corners).T
            if shape.kind == "band":
                first, last = sorted(times[positions == line])
                assert min(last, finish) - max(first, begin) < 1e-6
            elif shape.kind == "predicted":
                crossing = np.interp(sign * line + 1e-6, sign * positions, times)
                assert crossing <= end_s and not begin + 0.01 < crossing < finish - 0.01


def test_every_scheme_of_a_study_has_a_name_and_a_look():
    assert set(get_args(StudyScheme)) <= set(words.SCHEMES) == set(LOOKS)
