"""The day's layout against trying every one, each as a corridor with its stops already there."""

import copy
from itertools import product

import pytest
from days import HOURS, day_data, random_day
from helpers import QUICK

import busband
from busband import Corridor, InputError, Plan
from busband.optimize.confirm import Confirmation
from busband.optimize.paired import PairedCosts
from busband.optimize.verdicts import measured_verdict

DIRECTIONS = ("outbound", "inbound")


def every_layout(periods, most_moves=99, **keys):
    """The objective summed over the hours."""
    spots = list(product(range(len(periods[0]["intersections"])), DIRECTIONS))
    today = [periods[0]["intersections"][k]["stop"][d] for k, d in spots]
    for sides in product(["near", "far"], repeat=len(spots)):
        if sum(map(str.__ne__, sides, today)) <= most_moves:
            total = 0.0
            for data, hours in zip(copy.deepcopy(periods), HOURS, strict=False):
                for (k, d), side in zip(spots, sides, strict=True):
                    data["intersections"][k]["stop"][d] = side
                plan = busband.solve(Corridor.checked(data), scheme="offsets_only", **keys)
                total += hours * plan.predicted.objective
            yield total


def summed(day, plans, model):
    assert len({plan.stops for plan in plans}) == 1
    rows = zip(day, plans, HOURS, strict=False)
    return sum(h * busband.evaluate(c, p, model=model).figures.objective for c, p, h in rows)


@pytest.mark.parametrize(
    ("seed", "signals", "moves"), [(0, 2, None), (1, 2, None), (2, 3, None), (3, 3, 2), (4, 3, 1)]
)
def test_the_ideal_model_finds_the_best_of_all_layouts(seed, signals, moves):
    day = random_day(seed, signals)
    plans = busband.solve(day, hours=HOURS, model="ideal", max_moves=moves)
    best = max(every_layout(day_data(seed, signals), moves or 99, model="ideal"))
    assert summed(day, plans, "ideal") == pytest.approx(best, abs=0.07)
    assert plans[0].solver.status == "optimal"
    assert plans[0].day.bound == pytest.approx(best, abs=0.07)
    assert len(plans[0].moves(day[0])) <= (moves or 99)


def test_out_of_time_the_ideal_model_gives_a_bound_that_holds():
    day = random_day(7, 6)
    hurried = busband.solve(day, hours=HOURS, model="ideal", time_limit=1e-6)
    best = summed(day, busband.solve(day, hours=HOURS, model="ideal", time_limit=300), "ideal")
    assert hurried[0].solver.status == "feasible"
    assert summed(day, hurried, "ideal") - 0.07 <= best <= hurried[0].day.bound


@pytest.mark.parametrize(("seed", "moves"), [pytest.param(0, None, marks=pytest.mark.slow), (1, 1)])
def test_the_traffic_model_comes_within_one_percent_of_it(seed, moves):
    day = random_day(seed, 2, periods=2)
    plans = busband.solve(day, hours=HOURS[:2], max_moves=moves)
    best = min(every_layout(day_data(seed, 2, periods=2), moves or 99))
    assert summed(day, plans, "traffic") <= 1.01 * best
    assert len(plans[0].moves(day[0])) <= (moves or 99)


@pytest.mark.parametrize(
    "keys",
    [
        {"cycle": "70:74", "splits": True, "bus_speeds": "9:11", "per_person": True},
        {"scheme": "stops_only"},
        {"scheme": "far_offsets"},
        {"min_band": 5, "move_budget": 1},
        {"model": "ideal", "cycle": "70:72", "margin": 1, "move_budget": 1},
    ],
)
def test_every_lever_applies_with_one_layout(keys):
    day = random_day(5, 3, periods=2)
    plans = busband.solve(day, hours="3, 7", effort=QUICK, **keys)
    assert len({plan.stops for plan in plans}) == 1
    assert len(plans[0].moves(day[0])) <= keys.get("move_budget", 99)
    for corridor, plan in zip(day, plans, strict=True):
        assert (70 <= plan.cycle_s <= 74) == ("cycle" in keys)
        assert plan.retimes(corridor) == (keys.get("scheme") != "stops_only")
        assert plan.predicted.band_s >= keys.get("min_band", 0) - 1e-6


def test_under_a_time_limit_a_day_still_has_one_layout():
    """The limit ends every step at once, which is where a missing plan would show."""
    plans = busband.solve(random_day(5, 3, periods=2), hours="3, 7", time_limit=1e-6)
    assert len(plans) == 2 and plans[0].stops == plans[1].stops


@pytest.mark.parametrize(("second_saving_s", "is_kept"), [(-4, True), (-12, False)])
def test_stops_move_only_if_the_whole_day_gains(monkeypatch, second_saving_s, is_kept):
    """The first of two equal periods saves 10 s on every seed, and the second loses."""
    day = random_day(0, 2, periods=2)
    savings_s = {"am": 10, "midday": second_saving_s}

    def scripted(corridor, settings, layout):
        costs = PairedCosts((50, 60), tuple(s - savings_s[corridor.name] for s in (50, 60)))
        verdict = measured_verdict(corridor, busband.Figures(), busband.Figures(), costs)
        assert layout.moves(corridor)
        timed = Plan.today(corridor).replace(stops=layout.stops, solver=layout.solver)
        return Confirmation(timed.replace(verdict=verdict), costs)

    monkeypatch.setattr("busband.optimize.day.confirmed_plan", scripted)
    plans = busband.solve(day, hours=[3, 3], confirm=True, effort=QUICK)
    assert [bool(plan.moves(day[0])) for plan in plans] == [is_kept, is_kept]
    assert [plan.verdict.status for plan in plans] == ["better" if is_kept else "today", "today"]
    assert ("over the whole day" in plans[0].verdict.text) is not is_kept


@pytest.mark.slow
def test_a_confirmed_day_has_one_layout_and_a_verdict_for_each_period():
    day = random_day(0, 2, periods=2)
    plans = busband.solve(day, hours=[3, 3], confirm=True, effort=0.2)
    assert len({plan.stops for plan in plans}) == 1
    assert all(plan.verdict.today and plan.verdict.seeds for plan in plans)
    assert "better" in [plan.verdict.status for plan in plans]


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"name": "Other"}, "the name of intersection 2 is 'Other' here, but 'S2' there"),
        ({"position_m": 999}, "the outbound position_m of S2, from the first signal, is 999 here"),
        ({"stop": "none"}, "the outbound stop at S2 is 'none' here"),
        ({"stop_locked": True}, "the outbound stop_locked at S2 is True here, but False there"),
    ],
)
def test_another_street_is_refused_with_the_difference(change, named):
    periods = day_data(0, 2)
    periods[2]["intersections"][1] |= change
    with pytest.raises(InputError, match=f"pm: is not the same street and stops as am: {named}"):
        busband.solve(list(map(Corridor.checked, periods)), hours=HOURS)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({}, "such as --hours 3,3,3"),
        ({"hours": "3,7"}, "has 2 values for 3 periods"),
        ({"hours": [12, 12, 1]}, "add up to 25"),
        ({"hours": "3,0,3"}, r"hours\[1\]: should be greater than 0"),
        ({"hours": HOURS, "starts": "6 o'clock"}, "is not a time of day"),
    ],
)
def test_wrong_hours_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        busband.solve(random_day(0, 2), **keys)
