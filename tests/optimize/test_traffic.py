import itertools
import os
import signal
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
from awkward import awkward_corridor
from helpers import JINAN, PUBLISHED, QUICK, ROOT, corridor_data, random_corridor

import busband
from busband import Corridor, InputError, Plan
from busband.data.settings import Settings
from busband.models.traffic import predict
from busband.models.traffic.network import choices_of
from busband.optimize.traffic.band import band_shortfall
from busband.optimize.traffic.search import Search
from busband.optimize.traffic.space import plan_of
from busband.street import Street


def test_the_search_is_as_good_as_brute_force():
    """A stop moves only if that earns 0.3 s, so each move is charged as much."""
    corridor, settings = random_corridor(3, signals=2), Settings()
    sides = list(itertools.product(["near", "far"], repeat=2))
    plans = [
        Plan(offsets_s=[0, offset], stops={"outbound": outbound, "inbound": inbound})
        for offset in range(0, 60, 3)
        for outbound, inbound in itertools.product(sides, sides)
    ]

    def cost(plan, outcome):
        return outcome.figures.objective + 0.3 * len(plan.moves(corridor))

    best = min(plans, key=lambda p: cost(p, predict(Street.of(corridor, p), settings, 2)))
    found = busband.solve(corridor)
    ours, least = (cost(p, busband.evaluate(corridor, p)) for p in (found, best))
    assert ours <= least * 1.01
    assert found.solver.status == "feasible"


def test_jinan_beats_the_published_plan_for_buses_and_cars():
    ours, theirs = (
        busband.solve(JINAN, rho=0.67).predicted,
        busband.evaluate(JINAN, PUBLISHED).figures,
    )
    assert ours.mean_bus_delay_s < 0.8 * theirs.mean_bus_delay_s
    assert ours.mean_car_delay_s < 0.9 * theirs.mean_car_delay_s


def test_a_seed_gives_one_plan_on_any_number_of_threads():
    first, second = (busband.solve(random_corridor(), threads=n, effort=QUICK) for n in (1, 2))
    assert (first.offsets_s, first.stops) == (second.offsets_s, second.stops)


def test_every_lever_at_once_keeps_every_lock_and_limit(tmp_path):
    corridor = awkward_corridor()
    levers = {"car_speeds": "11:14", "pace_change": 0.005, "bus_speeds": "9:20", "left_order": True}
    plan = busband.solve(corridor, max_moves=1, effort=QUICK, **levers)
    assert (plan.offsets_s[0], plan.offsets_s[4], plan.stops.outbound[4]) == (7, 50.5, "far")
    assert plan.offsets_s[2] == plan.offsets_s[3]
    assert len(plan.moves(corridor)) <= 1
    for speeds in (plan.car_speeds_mps.outbound, plan.car_speeds_mps.inbound):
        assert all(11 <= speed <= 14 for speed in speeds)
        assert all(abs(1 / a - 1 / b) <= 0.005 + 1e-9 for a, b in pairwise(speeds))
    assert max(plan.bus_speeds_mps.outbound) <= 14
    assert plan.bus_speeds_mps.outbound[1] <= 11
    assert plan.predicted.objective < busband.evaluate(corridor).figures.objective
    busband.save_plan(plan, tmp_path / "plan.json")
    assert busband.evaluate(corridor, tmp_path / "plan.json").figures == plan.predicted


def test_the_search_scores_a_left_turn_order_as_the_written_plan_does():
    corridor, settings = awkward_corridor(), Settings(left_order=True)
    search = Search(corridor, settings, None)
    costs = []
    for flips in itertools.product([0, 1], repeat=2):
        choices = search.start.copy()
        choices[(*search.space.lefts.T, 2)] = flips
        plan = plan_of(search.street, search.levers, choices)
        costs.append((search.cost(choices), busband.evaluate(corridor, plan).figures.objective))
    searched, written = (np.array(column) - column[0] for column in zip(*costs, strict=True))
    assert np.ptp(written) > 3
    assert searched == pytest.approx(written, abs=1)


@pytest.mark.parametrize(("scheme", "side"), [("near", "near"), ("far_offsets", "far")])
def test_schemes_keep_their_locks(scheme, side):
    corridor = random_corridor()
    plan = busband.solve(corridor, scheme=scheme, effort=QUICK)
    assert {*plan.stops.outbound, *plan.stops.inbound} == {side}
    assert (plan.offsets_s == Plan.today(corridor).offsets_s) == (scheme == "near")


def test_stops_stay_put_when_buses_do_not_count():
    corridor = random_corridor()
    assert busband.solve(corridor, rho=0, effort=QUICK).moves(corridor) == []


def test_a_move_budget_counts_costs():
    data = corridor_data(1)
    for row in data["intersections"]:
        row |= {"stop": "near", "move_cost": {"outbound": 5, "inbound": 1}}
    corridor = Corridor.checked(data)
    moves = busband.solve(corridor, rho=1, move_budget=2, effort=0.2).moves(corridor)
    assert 1 <= len(moves) <= 2
    assert {direction for direction, _ in moves} == {"inbound"}


def test_a_minimum_band_is_kept_or_refused():
    assert busband.solve(JINAN, rho=1, min_band=25, effort=QUICK).predicted.band_s >= 25 - 1e-3
    with pytest.raises(InputError, match="min_band"):
        busband.solve(random_corridor(), min_band=110, effort=QUICK)


@pytest.mark.parametrize("bands", ["through", "link"])
def test_the_compiled_band_is_the_evaluators(bands):
    corridor, rng = awkward_corridor(), np.random.default_rng(0)
    settings = Settings(min_band=200, bands=bands, alpha=0)
    search = Search(corridor, settings, None)
    for a, b, c in rng.uniform(0, 80, (20, 3)):
        plan = Plan.today(corridor).replace(offsets_s=[7, a, b, b, c])
        band = busband.evaluate(corridor, plan, model="ideal", alpha=0, bands=bands).figures.band_s
        shortfall = band_shortfall(
            search.network, search.space, choices_of(Street.of(corridor, plan))
        )
        assert 200 - shortfall == pytest.approx(band, abs=1e-3)


def test_a_ceiling_on_car_delay_binds():
    corridor = random_corridor(2)
    cars, buses = (busband.solve(corridor, rho=rho).predicted.mean_car_delay_s for rho in (0, 1))
    ceiling = (cars + buses) / 2
    assert buses > 1.1 * ceiling
    plan = busband.solve(corridor, rho=1, max_car_delay=ceiling)
    assert plan.predicted.mean_car_delay_s <= 1.03 * ceiling
    assert (
        "not kept" in busband.solve(corridor, max_car_delay=cars / 2, effort=QUICK).solver.notes[0]
    )


def test_a_cycle_that_overloads_a_cross_street_is_refused():
    corridor = random_corridor(signals=2, cycle=120).replace(pedestrian_s=0)
    corridor = corridor.replace(cross={"flow_vph": 900})
    with pytest.raises(InputError, match=r"overloads.*cross-street approach"):
        busband.solve(corridor, cycle="40:42")
    plan = busband.solve(corridor, cycle="40:120", effort=QUICK)
    assert 42 < plan.cycle_s <= 120
    assert not any("Over capacity" in warning for warning in plan.predicted.warnings)


def test_unrelated_cycles_are_solved_on_a_common_one():
    data = corridor_data()
    data["intersections"][1]["cycle_s"] = 75
    corridor = Corridor.checked(data).replace(bus=None)
    plan = busband.solve(corridor, cycle=75, effort=QUICK)
    assert {timing.cycle_s for timing in Street.of(corridor, plan).timings} == {75}
    assert plan.predicted.objective == plan.predicted.mean_car_delay_s


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_ctrl_c_returns_the_best_plan_so_far(tmp_path):
    corridor, output = ROOT / "networks/synthetic-9/corridor.yaml", tmp_path / "plan.json"
    command = [sys.executable, "-m", "busband", "solve", corridor, "--time-limit=600", "-o", output]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert any("exploring" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0
    plan = busband.load_plan(output)
    assert "interrupted" in plan.solver.notes[-1]
    assert plan.predicted.objective <= busband.evaluate(corridor).figures.objective
