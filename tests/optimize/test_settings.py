"""What `retime` implies, and that an option which the user gives wins over it."""

import json

import pytest
from helpers import QUICK, plain_corridor, run_cli

import busband
from busband.data.settings import Settings

IMPLIED = {
    "scheme": "offsets_only",
    "splits": True,
    "left_order": True,
    "per_person": True,
    "confirm": True,
}


@pytest.mark.parametrize(
    ("given", "changed"),
    [
        ({}, {}),
        ({"rho": 0.9}, {"per_person": False}),
        ({"rho": 0.5}, {"per_person": False}),
        ({"rho": 0.9, "per_person": True}, {}),
        ({"splits": False}, {"splits": False}),
        ({"left_order": False}, {"left_order": False}),
        ({"confirm": False}, {"confirm": False}),
        ({"scheme": "far_offsets"}, {"scheme": "far_offsets"}),
        ({"max_moves": 2}, {"scheme": "joint"}),
        ({"move_budget": 1.5}, {"scheme": "joint"}),
        ({"max_moves": 0}, {}),
    ],
    ids=str,
)
def test_an_option_that_is_given_wins_over_one_that_retime_implies(given, changed):
    settings = Settings.checked({"retime": True} | given)
    assert settings.model_dump(include=set(IMPLIED)) == IMPLIED | changed
    assert Settings.checked(settings.model_dump(exclude_none=True)).model_dump() == (
        settings.model_dump()
    )


def weight_in(figures):
    """The objective is rho * bus + (1 - rho) * car."""
    bus_s, car_s = figures["mean_bus_delay_s"], figures["mean_car_delay_s"]
    return (figures["objective"] - car_s) / (bus_s - car_s)


@pytest.mark.parametrize(("given", "rho"), [({}, 0.4), ({"rho": 0.5}, 0.5)], ids=str)
def test_a_keyword_wins_even_where_it_equals_its_default(given, rho):
    """The buses carry 600 people an hour and the cars 900."""
    corridor = plain_corridor({}, car={"occupancy": 1.5}, bus={"headway_s": 600, "occupancy": 50})
    plan = busband.solve(corridor, retime=True, confirm=False, cycle=60, effort=QUICK, **given)
    assert weight_in(plan.predicted.model_dump()) == pytest.approx(rho)
    assert (plan.settings.splits, plan.verdict.status) == (True, "unconfirmed")


def test_the_command_keeps_its_rho_and_all_else_that_retime_implies(tmp_path):
    busband.save_corridor(plain_corridor({}, bus={}, period_s=300), tmp_path / "street.yaml")
    options = ["--retime", "--rho", 0.9, "--cycle", 60, "--effort", 0.001]
    plan = json.loads(run_cli("solve", tmp_path / "street.yaml", *options).stdout)
    assert weight_in(plan["predicted"]) == pytest.approx(0.9)
    assert plan["settings"].items() >= (IMPLIED | {"per_person": False}).items()


def test_a_user_who_gives_both_weights_hears_which_one_holds(caplog):
    busband.evaluate(plain_corridor({}, bus={}), rho=0.9, per_person=True)
    assert "rho is not used" in caplog.text


@pytest.mark.parametrize(("effort", "format_number"), [(None, 2), (0.5, 3)])
def test_only_a_plan_that_states_an_effort_is_format_3(tmp_path, effort, format_number):
    plan = busband.solve(plain_corridor({}), model="ideal", effort=effort)
    busband.save_plan(plan, tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text())["format"] == format_number
    assert busband.load_plan(tmp_path / "plan.json").settings.effort == effort
