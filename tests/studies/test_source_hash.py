"""Each rule depends on the code that its script can reach, and on no other."""

import re

import pytest
from helpers import ROOT

from busband.studies.source_hash import dependencies_of
from busband.studies.workspace import PACKAGE


def reached_by(script):
    files, libraries = dependencies_of(ROOT / "workflow" / "scripts" / f"{script}.py")
    return {path.relative_to(PACKAGE).as_posix() for path in files} | libraries


@pytest.mark.parametrize(
    ("script", "used", "unused"),
    [
        (
            "solve_scheme",
            {"optimize/confirm.py", "sumo/replay/meter.py", "sumo/worker.py", "eclipse-sumo"},
            ("reports/", "matplotlib"),
        ),
        (
            "solve_day",
            {"optimize/day/flipping.py", "sumo/replay/meter.py", "highspy"},
            ("reports/",),
        ),
        ("predict_plans", {"models/traffic/engine.py", "numba"}, ("optimize/confirm", "pyomo")),
        ("replay_plan", {"sumo/worker.py", "street/timing.py"}, ("models/", "optimize/confirm")),
        ("write_page", {"reports/templates/study.html", "plotly"}, ("cli/",)),
    ],
)
def test_a_script_depends_on_what_it_imports_however_late(script, used, unused):
    reached = reached_by(script)
    assert used <= reached
    assert [name for name in reached if name.startswith(unused)] == []


def test_every_rule_that_computes_carries_the_hash_of_its_own_script():
    text = "".join(path.read_text("utf-8") for path in (ROOT / "workflow" / "rules").glob("*.smk"))
    rules = re.split(r"(?m)^rule ", text)[1:]
    hashed = {
        re.search(r"scripts/(\w+)\.py", rule)[1]: re.findall(r'code_hash\("(\w+)"\)', rule)
        for rule in rules
        if not rule.startswith("record_")
    }
    assert len(hashed) > 10
    assert hashed == {script: [script] for script in hashed}
