"""What each lever promises, beyond the objective."""

import logging
from itertools import pairwise

import pytest
from helpers import case, corridor_data, random_corridor

import busband
from busband import Corridor
from busband.data.schema import DIRECTIONS
from busband.data.settings import Settings
from busband.models.ideal import predict
from busband.optimize.ideal import optimize
from busband.optimize.ideal.parameters import IdealParameters
from busband.street import Street

both_methods = pytest.mark.parametrize("method", ["auto", "milp"])


def solve(corridor, **options):
    return busband.solve(corridor, model="ideal", **options)


def objective(corridor, **options):
    plan = solve(corridor, **options)
    assert plan.solver.status == "optimal"
    return plan.predicted.objective


def with_left_turns():
    data = corridor_data(5, signals=4)
    for row in data["intersections"]:
        row["left_turn"] = {"split_s": 10, "order": "lead"}
    return Corridor.checked(data | {"pedestrian_s": 5, "min_green_s": 4})


def without_a_band():
    """Greens of 10 s, with a round trip of half a cycle between the signals."""
    data = corridor_data(1, signals=2)
    for row, position in zip(data["intersections"], (0, 210), strict=True):
        row |= {"red_s": 50, "position_m": position}
    return Corridor.checked(data)


def test_a_larger_budget_never_does_worse():
    jinan = case("jinan")
    plans = [solve(jinan, max_moves=most) for most in range(7)]
    values = [plan.predicted.objective for plan in plans]
    assert all(len(plan.moves(jinan)) <= most for most, plan in enumerate(plans))
    assert all(after >= before - 1e-6 for before, after in pairwise(values))
    assert values[0] == pytest.approx(objective(jinan, scheme="offsets_only"))
    assert values[-1] == pytest.approx(objective(jinan))


LEVERS = [
    {"cycle": "50:70"},
    {"car_speeds": "12:16"},
    {"bus_speeds": "9:13"},
    {"left_order": True},
    {"bands": "link"},
]


@pytest.mark.parametrize("lever", LEVERS, ids=str)
def test_a_freed_lever_gains(lever):
    assert objective(with_left_turns(), **lever) > objective(with_left_turns()) + 0.1


@pytest.mark.parametrize("lever", LEVERS, ids=str)
def test_a_lever_holds_in_sumo(lever):
    corridor = with_left_turns()
    plan = solve(corridor, margin=1, **lever)
    predicted = busband.evaluate(corridor, plan, model="ideal")
    measured = busband.simulate(corridor, plan, model="ideal")
    delays = [{(t.direction, t.bus): t.delay_s for t in o.trips} for o in (predicted, measured)]
    assert delays[1] == pytest.approx(delays[0], abs=1)
    for direction in DIRECTIONS:
        band = predicted.figures.bands_s[direction]
        assert measured.figures.bands_s[direction] == pytest.approx(band, abs=1)


@both_methods
def test_no_possible_band_is_said_and_buses_are_still_served(method, caplog):
    with caplog.at_level(logging.WARNING, "busband"):
        plan = solve(without_a_band(), rho=0, method=method)
    assert "No two-way band" in plan.solver.notes[0]
    assert plan.solver.notes[0] in caplog.text
    assert (plan.solver.status, plan.solver.bound, plan.predicted.band_s) == ("optimal", 0, 0)
    for_buses = solve(without_a_band(), rho=1, require_band=False)
    assert plan.predicted.mean_bus_delay_s == pytest.approx(for_buses.predicted.mean_bus_delay_s)


@both_methods
@pytest.mark.parametrize("scheme", ["joint", "current"])
def test_an_impossible_min_band_is_refused(method, scheme):
    with pytest.raises(busband.InputError, match="min_band"):
        solve(case("jinan"), min_band=38, method=method, scheme=scheme)


def test_min_band_is_kept():
    assert solve(case("jinan"), rho=0.9, min_band=30).predicted.band_s >= 30 - 1e-6


@pytest.mark.parametrize("name", ["jinan", "synthetic-9", "synthetic-12"])
def test_a_margin_leaves_no_edge_pass(name):
    assert solve(case(name)).predicted.edge_passes > 0
    assert solve(case(name), margin=1).predicted.edge_passes == 0


@both_methods
@pytest.mark.parametrize("scheme", ["current", "offsets_only"])
def test_a_margin_that_the_first_signal_breaks_is_noted_and_kept_elsewhere(method, scheme):
    data = corridor_data(2) | {"approach_m": 110}
    data["intersections"][0]["stop"] = "far"
    data["bus"]["entries"]["outbound"].append("07:59:49.5")  # arrives 0.5 s before red
    plan = solve(Corridor.checked(data), scheme=scheme, margin=1, method=method)
    assert plan.solver.status == "optimal"
    assert "cannot be kept" in plan.solver.notes[0]
    assert scheme == "current" or plan.predicted.edge_passes == 1


@both_methods
@pytest.mark.parametrize("rho", [0.5, 0.9])
def test_written_plans_need_no_more_than_a_microsecond_of_grace(method, rho):
    plan = solve(case("jinan"), rho=rho, method=method, scheme="offsets_only")
    plan = busband.Plan.model_validate_json(plan.model_dump_json())
    street = Street.of(case("jinan"), plan)
    strict = predict(street, plan.settings, grace_s=1e-7).figures
    assert strict.edge_passes > 0
    assert strict.objective == pytest.approx(plan.predicted.objective, abs=1e-5)


def test_a_band_of_zero_width_still_exists():
    plan = solve(case("jinan"), rho=0.9)
    street = Street.of(case("jinan"), plan)
    assert plan.predicted.band_s == pytest.approx(0, abs=1e-5)
    for direction in DIRECTIONS:
        lag, greens = 0.0, []
        for k, approach in enumerate(street.approaches[direction]):
            lag += approach.car_time_s * (k > 0)
            ((start, end),) = street.greens(direction, approach.signal)
            greens.append((start - lag, end - start))
        assert any(
            all((time - start + 1e-7) % 150 <= length + 2e-7 for start, length in greens)
            for time, _ in greens
        )


@both_methods
def test_a_corridor_without_a_bus_gets_the_widest_band(method):
    corridor = random_corridor(3, signals=4)
    plan = solve(corridor.replace(bus=None), method=method)
    assert plan.predicted.band_s == pytest.approx(solve(corridor, rho=0).predicted.band_s)
    assert not plan.moves(corridor)


@pytest.mark.parametrize("margin", [0, 1])
def test_a_cut_short_dynamic_programme_claims_no_proof(margin):
    options = {"scheme": "stops_only", "max_moves": 4, "margin": margin}
    best = objective(case("synthetic-20"), **options)
    forgetful = IdealParameters(kept_layouts=2)
    plan = optimize(case("synthetic-20"), Settings(model="ideal", **options), parameters=forgetful)
    assert plan.solver.status == "feasible"
    assert plan.solver.bound >= best
    assert len(plan.moves(case("synthetic-20"))) <= 4
