"""report.html in a real browser."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright
from tiny_study import CORRIDOR, NAMES, results_of

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)
pytestmark = pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("CI"), reason="Chromium is not on the PATH"
)
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]
DIAGRAM = "document.getElementById('diagram')"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return results_of(tmp_path_factory)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)


@pytest.fixture
def visit(browser, results):
    """Opens the page. Any console error, dialog or request fails the test."""
    trouble, address = [], (results.folder / "report.html").as_uri()

    def opened(width):
        page = browser.new_page(viewport={"width": width, "height": 900}, offline=True)
        page.set_default_timeout(120_000)
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda r: r.url.startswith("http") and trouble.append(r.url))
        page.goto(address)
        page.wait_for_selector("#diagram .point")
        return page

    yield opened
    assert not trouble


def test_page_opens_with_the_answer_and_names_stay_text(visit, results):
    page, plan = visit(390), results.plans["robust"]
    assert page.inner_text("h1") == CORRIDOR["name"]
    answer = page.inner_text("main")
    wanted = [*NAMES, "Bus: <i>guessed</i>", "spread of dwell 8 s", f"cycle of {plan.cycle_s:g} s"]
    wanted += [f"{results.row(s)['simulated_bus_delay_s']:.1f} ±" for s in ("current", "robust")]
    wanted += ["Bus speed (km/h)", "Inbound left turn"]
    assert [text for text in wanted if text not in answer] == []
    assert page.locator("#moves li").count() == len(plan.moves(results.corridor))
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
    assert (results.folder / "report.html").stat().st_size < 10e6


def test_diagram_controls(visit, results):
    page = visit(1200)
    labels = page.locator("#diagram .ytick").all_text_contents()
    assert labels == ["1. <script>alert(1)</s…", f"2. {NAMES[1]}", f"3. {NAMES[2]}"]

    def drawn():
        return page.evaluate(f"{DIAGRAM}.data.map((trace) => trace.x)")

    robust = drawn()
    page.select_option("#scheme", "current")
    outbound = drawn()
    page.select_option("#direction", "inbound")
    inbound = drawn()
    assert robust != outbound != inbound
    page.select_option("#direction", "both")
    assert drawn() == outbound + inbound

    page.select_option("#direction", "outbound")
    waits = results.waits.query("scheme == 'current' and model == 'ideal'")
    page.locator("#diagram .point").nth(1).hover(force=True)
    tip = page.locator("#diagram .hovertext").text_content()
    assert f"{NAMES[1]}, outbound" in tip
    assert f"07:00:10 bus: {waits['predicted_delay_s'].iloc[1]:.1f} /" in tip

    def seconds_shown():
        first, last = page.evaluate(f"{DIAGRAM}.layout.xaxis.range")
        return last - first

    whole, box = seconds_shown(), page.locator("#diagram .nsewdrag").bounding_box()
    page.mouse.move(box["x"] + 100, box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + 300, box["y"] + 200, steps=3)
    page.mouse.up()
    assert seconds_shown() < whole / 2
