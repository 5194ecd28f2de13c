"""The page and the diagram of one plan."""

import re

import pytest
from helpers import plain_corridor
from matplotlib.figure import Figure

import busband


def text_of(path):
    return re.sub(
        r"\s+", " ", re.sub(r"<style>.*</style>|<[^>]*>", " ", path.read_text("utf-8"), flags=re.S)
    )


@pytest.fixture(scope="module")
def street():
    keys = {"units": "us", "outbound_heading": "NB", "bus": {"headway_s": 600}}
    corridor = plain_corridor({"name": "<b>Elm & 1st", "stop": "near"}, {}, **keys)
    return corridor, busband.Plan.today(corridor).replace(offsets_s=[0, 30])


def test_without_sumo_the_page_says_so(street, tmp_path):
    verdict = busband.report(*street, output=tmp_path / "p.html", simulate=False)
    text = text_of(tmp_path / "p.html")
    assert verdict.status == "unconfirmed" and "SUMO was left out" in text
    wanted = ["&lt;b&gt;Elm &amp; 1st", "NB through", "EB through", "95% queue (ft)", "1,312"]
    assert [word for word in wanted if word not in text] == []
    assert "outbound" not in text.lower()


def test_with_sumo_a_green_wave_beats_today(street, tmp_path):
    verdict = busband.report(*street, output=tmp_path / "p.html", seeds=3)
    assert verdict.measured.mean_car_delay_s < verdict.today.mean_car_delay_s - 15
    assert "In 3 runs of SUMO" in text_of(tmp_path / "p.html")


def test_without_a_plan_the_page_shows_today_alone(street, tmp_path):
    assert busband.report(street[0], output=tmp_path / "p.html", simulate=False) is None
    assert "→" not in text_of(tmp_path / "p.html")


def test_the_diagram_says_why_it_has_more_buses_than_the_headway_allows(street, tmp_path):
    busband.report(*street, output=tmp_path / "p.html", simulate=False)
    [legend] = busband.plot(*street).legends
    for text in (text_of(tmp_path / "p.html"), legend.get_title().get_text()):
        assert "Buses are drawn closer together than they run: each line is a trip" in text


def test_a_length_in_a_warning_is_in_the_units_of_the_file():
    keys = {"car": {"flow_vph": 1500}, "units": "us"}
    corridor = plain_corridor({"red_s": 5}, {"position_m": 100, "name": "400 m Road"}, **keys)
    warnings = " ".join(busband.evaluate(corridor).figures.warnings)
    assert "queue at 400 m Road grows longer than its 328 ft link" in warnings


def test_the_diagram_goes_into_the_callers_axes(street):
    figure = Figure()
    today, planned, untouched = figure.subplots(1, 3)
    assert busband.plot(*street, axes=[today, planned]) is figure
    assert [own.get_title("left")[:4] for own in (today, planned)] == ["Toda", "Plan"]
    assert sum(len(c.get_paths()) for c in planned.collections) > 50 and not untouched.collections


def test_a_long_corridor_is_drawn_in_stretches():
    figure = busband.plot(plain_corridor(*[{}] * 34))
    names = {label.get_text() for axes in figure.axes for label in axes.get_yticklabels()}
    assert len(figure.axes) == 4 and names == {f"{k}. S{k}" for k in range(1, 35)}
