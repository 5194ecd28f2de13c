"""The verbs that `import busband` offers."""

import copy
import inspect
import pickle
import subprocess
import sys
from statistics import fmean, stdev

import pytest
from awkward import awkward_corridor
from detailed import detailed_corridor
from helpers import QUICK, plain_corridor
from scenarios import bus_scenario

import busband
from busband import InputError
from busband.cli import plans
from busband.data.settings import ReplayOptions, Settings

VERBS = ["solve", "evaluate", "simulate", "import_corridor", "export_plan", "study"]
ELSEWHERE = """
import pickle, sys, busband
corridor, plan = pickle.load(sys.stdin.buffer)
corridor.model_dump_json(warnings="error"), plan.model_dump_json(warnings="error")
outcome = busband.evaluate(corridor, plan, model="ideal")
pickle.dump((corridor.replace(name="Back"), plan, outcome), sys.stdout.buffer)
"""


def defaults(function):
    parameters = inspect.signature(function).parameters.values()
    return {p.name: p.default for p in parameters if p.default is not p.empty}


@pytest.mark.parametrize("verb", VERBS)
def test_every_parameter_is_typed_and_described(verb):
    function = getattr(busband, verb)
    lines = function.__doc__.partition("Args:")[2].splitlines()
    described = {name.strip(" *") for line in lines for name in line.partition(":")[0].split(",")}
    for name, parameter in inspect.signature(function).parameters.items():
        assert name in described and parameter.annotation is not parameter.empty
        assert parameter.kind != parameter.VAR_KEYWORD or verb == "import_corridor"


def test_the_verbs_the_flags_and_the_settings_have_the_same_names_and_defaults():
    assert defaults(busband.solve) == dict(Settings()) | dict.fromkeys(
        ("scheme", "hours", "starts")
    )
    assert (
        defaults(busband.simulate).items() >= ReplayOptions().model_dump(exclude={"bands"}).items()
    )
    assert defaults(plans.solve).keys() - {"output", "force", "hours", "starts"} == set(
        Settings.model_fields
    )


@pytest.mark.parametrize("verb", VERBS[:3])
def test_a_misspelt_keyword_gets_a_suggestion(verb):
    with pytest.raises(InputError, match="per_persn: unknown key; did you mean 'per_person'"):
        getattr(busband, verb)(plain_corridor({}), per_persn=True)


def test_a_plan_is_scored_as_it_was_solved_unless_told_otherwise():
    corridor = plain_corridor({}, bus={})
    plan = busband.solve(corridor, rho=0.25, alpha=0, per_person=True, effort=QUICK)
    assert busband.evaluate(corridor, plan).figures == plan.predicted
    assert busband.evaluate(corridor, plan, model="ideal").figures.objective == 0.75 * 60 - 10
    figures = busband.evaluate(corridor, plan, rho=1).figures
    assert figures.objective == figures.mean_bus_delay_s


@pytest.mark.parametrize("kind", ["short form", "phases", "imported"])
def test_corridors_plans_and_outcomes_are_copied_and_sent_to_other_processes(kind, tmp_path):
    if kind == "imported":
        corridor = busband.import_corridor(bus_scenario(tmp_path), start="e0", end="e3")
    else:
        corridor = awkward_corridor() if kind == "short form" else detailed_corridor()
    plan = busband.solve(corridor, model="ideal", scheme="current")
    outcome = busband.evaluate(corridor, plan, model="ideal")
    for value in (corridor, plan, outcome):
        assert copy.deepcopy(value) == pickle.loads(pickle.dumps(value)) == value
    sent = pickle.dumps((corridor, plan))
    done = subprocess.run([sys.executable, "-c", ELSEWHERE], input=sent, stdout=subprocess.PIPE)
    assert pickle.loads(done.stdout) == (corridor.replace(name="Back"), plan, outcome)
    for name, each in (("own", corridor), ("twin", pickle.loads(sent)[0])):
        busband.save_corridor(each, tmp_path / name)
    assert (tmp_path / "twin").read_text() == (tmp_path / "own").read_text()


def test_an_interval_is_students_over_the_seeds():
    bus = {"entries": {"outbound": ["07:00", "07:05"], "inbound": []}, "entry_sd_s": 60}
    outcome = busband.simulate(plain_corridor({}, car={"flow_vph": 50}, bus=bus), seeds=3)
    means = [fmean(t.delay_s for t in outcome.trips if t.seed == seed) for seed in (1, 2, 3)]
    assert stdev(means) > 0.01
    half_width = 4.303 * stdev(means) / 3**0.5  # the table's t for 2 degrees of freedom
    assert outcome.figures.ci95["mean_bus_delay_s"] == pytest.approx(half_width, rel=1e-3)
