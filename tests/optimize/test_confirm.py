"""SUMO's verdict, with plain `sumo` as the witness."""

import logging
from importlib import import_module
from statistics import fmean
from types import SimpleNamespace

import pytest
from busband.optimize.race import trusted
from helpers import plain_corridor
from scenarios import export, network, output_of, program, read, scenario

import busband
from busband.cli.summary import describe_plan
from busband.sumo.replay.statistics import lower_bound

BUSY = """
<flow id="east" from="e0" to="e3" begin="{begin}" end="{end}" probability="0.3"/>
<flow id="side" from="n2" to="s2" begin="{begin}" end="{end}" probability="0.02"/>
"""


def loss_s(arguments, folder):
    options = [*arguments, "--seed=7", "--tripinfo-output.write-unfinished"]
    trips = output_of(options, "--tripinfo-output", "tripinfo", folder)
    return fmean(float(trip["timeLoss"]) + float(trip["departDelay"]) for trip in trips)


def test_retiming_a_starved_artery_wins_in_plain_sumo(tmp_path, caplog):
    net = network(tmp_path)
    config = scenario(net, BUSY, [program(net, "2", "poor", [20, 3, 2, 60, 3, 2])])
    corridor = read(config)
    with caplog.at_level(logging.INFO):
        plan = busband.solve(corridor, retime=True, cycle="50:52", time_limit=35)
    assert plan.verdict.status == "better" and plan.splits
    assert "searching, round 1" in caplog.text and "fresh seeds" in caplog.text
    assert "runs of SUMO, this plan beats today's timing" in describe_plan(corridor, plan)
    today = loss_s(["-c", config], tmp_path)
    assert loss_s(export(corridor, plan, tmp_path / "plan.add.xml"), tmp_path) < today / 3


def test_where_nothing_is_better_the_answer_is_today_and_its_export_is_empty(tmp_path):
    """Free-running signals serve light traffic sooner than any cycle of three minutes can."""
    net = network(tmp_path, options=["--tls.default-type", "actuated"])
    sides = "".join(
        BUSY.splitlines()[2].replace("2", str(k), 2).replace("side", str(k)) for k in "123"
    )
    corridor = read(scenario(net, sides))
    plan = busband.solve(corridor, confirm=True, cycle=180)
    assert plan.verdict.status == "today" and not plan.retimes(corridor)
    assert "Keep today's timing" in describe_plan(corridor, plan)
    export(corridor, plan, tmp_path / "plan.add.xml")
    assert "<tlLogic" not in (tmp_path / "plan.add.xml").read_text()


def test_delay_outside_the_corridor_counts(tmp_path):
    """Signal 3 lies beyond its end, and passes a third of the cars whatever the corridor does."""
    net = network(tmp_path, gaps=(200, 300, 1500, 200))
    poor = [program(net, k, "poor", [g, 3, 2, 80 - g, 3, 2]) for k, g in (("2", 20), ("3", 8))]
    corridor = read(scenario(net, BUSY, poor, end=None), last=2)
    plan = busband.solve(corridor, confirm=True, splits=True)
    promised = plan.verdict.measured or plan.verdict.today
    assert promised.network_time_loss_s > 0.8 * plan.verdict.today.network_time_loss_s


def test_too_little_time_gives_a_plan_that_says_it_is_unconfirmed():
    plan = busband.solve(plain_corridor({}, {}), confirm=True, time_limit=0.2)
    assert plan.verdict.status == "unconfirmed" and "the time ran out" in plan.verdict.text


def test_a_gain_must_be_beyond_the_noise():
    """Student's one-sided 95% point for 2 degrees of freedom is 2.920."""
    assert lower_bound([1, 2, 3]) == pytest.approx(2 - 2.920 / 3**0.5, abs=1e-3)


@pytest.mark.parametrize(
    ("teleports", "gain", "ranked"),
    [((0, 0), 0.4, 0.4), ((3, 0), 0.4, 0.38), ((1, 1), 0.4, 0.36), ((1, 1), -0.2, -0.22)],
)
def test_a_plan_that_jams_ranks_lower(teleports, gain, ranked):
    readings = [SimpleNamespace(incidents={"teleports": count}) for count in teleports]
    entrant = SimpleNamespace(replay=SimpleNamespace(readings=readings))
    assert trusted(entrant, gain) == pytest.approx(ranked)


def test_with_time_to_spare_the_best_plans_race_again(tmp_path, caplog, monkeypatch):
    for name, value in {"MOST_ROUNDS": 3, "SEARCH_S": 0.5}.items():
        monkeypatch.setattr(import_module("busband.optimize.confirm"), name, value)
    net = network(tmp_path)
    corridor = read(scenario(net, BUSY, [program(net, "2", "poor", [20, 3, 2, 60, 3, 2])]))
    with caplog.at_level(logging.INFO):
        plan = busband.solve(corridor, retime=True, cycle="50:70", time_limit=3600)
    assert "round 3" in caplog.text and "best plans on 4 more seeds" in caplog.text
    assert plan.verdict.status == "better" and 50 <= plan.cycle_s <= 70


def test_where_sumo_is_slow_a_clear_gain_ends_the_search(tmp_path, caplog, monkeypatch):
    """The usual time is over at once, and the races would allow hours more."""
    limits = {"RETIME_S": 0.001, "RETIME_RACES": 10**5, "MOST_ROUNDS": 2, "SEARCH_S": 0.5}
    for name, value in limits.items():
        monkeypatch.setattr(import_module("busband.optimize.confirm"), name, value)
    net = network(tmp_path)
    corridor = read(scenario(net, BUSY, [program(net, "2", "poor", [20, 3, 2, 60, 3, 2])]))
    with caplog.at_level(logging.INFO):
        plan = busband.solve(corridor, retime=True, cycle="50:70")
    assert "round 1" in caplog.text and "round 2" not in caplog.text
    assert plan.verdict.status == "better" and plan.verdict.seeds == 4


def test_an_import_fits_a_bottleneck_to_what_plain_sumo_shows(tmp_path):
    net = network(tmp_path, gaps=(900, 300, 400, 200))
    cars = '<flow id="f" from="e0" to="e1" end="1800" period="exp(0.42)" departLane="random" '
    lights = program(net, "1", "tight", [34, 3, 2, 46, 3, 2])
    config = scenario(net, cars + 'departSpeed="max"/>', [lights], end=3000)
    corridor = busband.import_corridor(config, start="e0", end="e1")
    trips = output_of(["-c", config, "--seed=1"], "--tripinfo-output", "tripinfo", tmp_path)
    measured = fmean(float(trip["timeLoss"]) + float(trip["departDelay"]) for trip in trips)
    assert "Saturation flows were fitted" in corridor.assumed[-1]
    predicted = busband.evaluate(corridor).figures.car_delay_s.outbound
    assert predicted == pytest.approx(measured, rel=0.3)
