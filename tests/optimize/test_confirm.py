"""SUMO's verdict, with plain `sumo` as the witness. test_contest.py has the logic behind it."""

import logging
from statistics import fmean

import pytest
from helpers import QUICK, plain_corridor
from scenarios import export, network, output_of, program, read, scenario

import busband
from busband import Plan
from busband.cli.summary import describe_plan
from busband.data.settings import Settings
from busband.optimize.measurement import measure
from busband.optimize.paired import measured_costs

BUSY = """
<flow id="east" from="e0" to="e3" begin="{begin}" end="{end}" probability="0.3"/>
<flow id="side" from="n2" to="s2" begin="{begin}" end="{end}" probability="0.02"/>
"""


def losses_s(arguments, folder, seed=7):
    """What each vehicle loses in plain `sumo`."""
    written = [f"--tripinfo-output.write-{kind}" for kind in ("unfinished", "undeparted")]
    options = [*arguments, f"--seed={seed}", *written]
    trips = output_of(options, "--tripinfo-output", "tripinfo", folder)
    return [float(trip["timeLoss"]) + float(trip["departDelay"]) for trip in trips]


def starved_artery(folder):
    """Signal 2 gives its busy artery 20 s of 90."""
    net = network(folder)
    return scenario(net, BUSY, [program(net, "2", "poor", [20, 3, 2, 60, 3, 2])])


def test_retiming_a_starved_artery_wins_in_plain_sumo_with_one_plan_on_any_threads(
    tmp_path, caplog
):
    config = starved_artery(tmp_path)
    corridor = read(config)
    with caplog.at_level(logging.INFO):
        plan, again = (
            busband.solve(corridor, retime=True, cycle="50:52", effort=QUICK, threads=threads)
            for threads in (1, 2)
        )
    assert plan.verdict.status == "better" and plan.splits
    assert "searching, round 2" in caplog.text and "fresh seeds" in caplog.text
    assert "runs of SUMO, this plan beats today's timing" in describe_plan(corridor, plan)
    today_s = fmean(losses_s(["-c", config], tmp_path))
    retimed_s = fmean(losses_s(export(corridor, plan, tmp_path / "plan.add.xml"), tmp_path))
    assert retimed_s < today_s / 3
    varying = {"settings": {"threads"}, "solver": {"seconds"}}
    assert again.model_dump(exclude=varying) == plan.model_dump(exclude=varying)


@pytest.mark.slow
def test_with_time_to_spare_the_best_plans_race_again_in_sumo(tmp_path, caplog):
    """The limit is far off, so the rounds end when no new leader comes."""
    corridor = read(starved_artery(tmp_path))
    with caplog.at_level(logging.INFO):
        plan = busband.solve(corridor, retime=True, cycle="50:70", time_limit=3600, effort=QUICK)
    assert "round 3" in caplog.text and "best plans on 4 more seeds" in caplog.text
    assert plan.verdict.status == "better" and 50 <= plan.cycle_s <= 70


def test_where_nothing_is_better_the_answer_is_today_and_its_export_is_empty(tmp_path):
    """Free-running signals serve light traffic sooner than any cycle of three minutes can."""
    net = network(tmp_path, options=["--tls.default-type", "actuated"])
    sides = "".join(
        BUSY.splitlines()[2].replace("2", str(k), 2).replace("side", str(k)) for k in "123"
    )
    corridor = read(scenario(net, sides))
    plan = busband.solve(corridor, confirm=True, cycle=180, effort=QUICK)
    assert plan.verdict.status == "today" and not plan.retimes(corridor)
    assert "Keep today's timing" in describe_plan(corridor, plan)
    export(corridor, plan, tmp_path / "plan.add.xml")
    assert "<tlLogic" not in (tmp_path / "plan.add.xml").read_text()


def test_delay_outside_the_corridor_counts(tmp_path):
    """Signal 3 lies beyond its end, and passes a third of the cars whatever the corridor does.

    So a plan that the model likes only moves the queue. Plain `sumo` says how little it saves.
    """
    net = network(tmp_path, gaps=(200, 300, 1500, 200))
    poor = [program(net, k, "poor", [g, 3, 2, 80 - g, 3, 2]) for k, g in (("2", 20), ("3", 8))]
    config = scenario(net, BUSY, poor, end=None)
    corridor = read(config, last=2)
    plan = busband.solve(corridor, splits=True, effort=QUICK)
    today, freed = measure(corridor, Settings(), [Plan.today(corridor), plan], range(7, 8))
    assert (
        plan.predicted.mean_car_delay_s < 0.5 * busband.evaluate(corridor).figures.mean_car_delay_s
    )
    assert freed.figures.network_time_loss_s > 0.8 * today.figures.network_time_loss_s

    runs = ["-c", config], export(corridor, plan, tmp_path / "plan.add.xml")
    today_s, freed_s = (sum(losses_s(arguments, tmp_path)) for arguments in runs)
    assert today.figures.network_time_loss_s == pytest.approx(today_s, rel=0.01)
    gain = measured_costs(today, freed, Settings()).gain
    assert gain == pytest.approx(1 - freed_s / today_s, abs=0.01)


def test_a_run_keeps_the_teleports_that_plain_sumo_counts(tmp_path):
    """They are charged in every comparison, since they hide a jam."""
    config = scenario(network(tmp_path), extra='<time-to-teleport value="5"/>')
    corridor = read(config)
    [today] = measure(corridor, Settings(), [Plan.today(corridor)], range(7, 8))
    [counted] = output_of(["-c", config, "--seed=7"], "--statistic-output", "teleports", tmp_path)
    assert today.runs[0].teleports == int(counted["total"]) > 0


def test_too_little_time_gives_a_plan_that_says_it_is_unconfirmed():
    """No machine runs SUMO in a microsecond."""
    plan = busband.solve(plain_corridor({}, {}), confirm=True, time_limit=1e-6)
    assert (plan.verdict.status, plan.verdict.seeds) == ("unconfirmed", None)
    assert plan.verdict.text == "Not confirmed in SUMO: the time ran out."
    assert plan.solver.unmet == ("The time limit left no room for SUMO's test.",)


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
