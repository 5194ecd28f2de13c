"""The commands in the docs run, the references are whole, and every link leads somewhere."""

import inspect
import re
import runpy
import shlex
import shutil

import openpyxl
import pytest
from helpers import ROOT, run_cli

import busband

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), ROOT / "results" / "README.md"])


@pytest.mark.slow
def test_the_tutorial_goes_from_its_sheet_to_a_sheet_for_the_field(tmp_path):
    shutil.copy(ROOT / "docs" / "main-street.csv", tmp_path)
    blocks = re.findall(r"(?s)```sh\n(.*?)```", (ROOT / "docs" / "tutorial.md").read_text("utf-8"))
    for line in "".join(blocks).splitlines():
        result = run_cli(*shlex.split(line)[1:], cwd=tmp_path)
        assert result.returncode == 0, result.stderr
    assert "this plan beats today" in (tmp_path / "report.html").read_text("utf-8")
    cells = {row[0] for row in openpyxl.load_workbook(tmp_path / "timing.xlsx").active.values}
    assert {"Read this first", "Splits", "Mill Lane"} <= cells


@pytest.mark.parametrize(("page", "commands"), [("tutorial.md", 1), ("guides/spreadsheet.md", 2)])
def test_the_first_commands_of_a_page_print_what_it_shows(page, commands, tmp_path):
    """Later commands show a model's figures, which may change with the version of SUMO or NumPy."""
    shutil.copy(ROOT / "docs" / "main-street.csv", tmp_path)
    text = (ROOT / "docs" / page).read_text("utf-8")
    examples = re.findall(r"(?s)```sh\nbusband ([^\n]*)\n```\n\n```text\n(.*?)```", text)
    assert len(examples) >= commands
    for line, shown in examples[:commands]:
        result = run_cli(*shlex.split(line), cwd=tmp_path)
        assert result.stdout + result.stderr == shown


def test_the_python_reference_names_every_function_and_keyword():
    words = set(re.findall(r"\w+", (ROOT / "docs" / "python.md").read_text("utf-8")))
    functions = filter(inspect.isfunction, (getattr(busband, name) for name in busband.__all__))
    keywords = {key for function in functions for key in inspect.signature(function).parameters}
    assert {*busband.__all__, *keywords} <= words


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_every_key_is_in_a_table_that_matches_its_model():
    key_tables = runpy.run_path(str(ROOT / "docs" / "key_tables.py"))
    documented = set()
    for page in PAGES:
        text = page.read_text("utf-8")
        if page.is_relative_to(ROOT / "docs"):
            assert text == key_tables["with_fresh_tables"](text), f"run `make docs` for {page.name}"
            documented |= set(re.findall(r"<!-- keys: (\w+) -->", text))
    # `Settings` lists the keys of its three bases, and `ReplayOptions` is in no file.
    in_files = key_tables["all_models"]().keys() - {
        "Scoring",
        "Scope",
        "SearchOptions",
        "ReplayOptions",
    }
    assert in_files <= documented
