"""Signals with a phase for buses only, where a bus's green is not the cars'.

The oracle here shares nothing with the solvers or with `Street`: it walks the tables of phases that
the test itself wrote.
"""

import random
from itertools import product

import numpy as np
import pytest

import busband
from busband import Corridor, Plan
from busband.data.clock import time_of
from busband.data.settings import Settings
from busband.optimize.ideal import optimize
from busband.optimize.ideal.parameters import IdealParameters

CYCLE_S, APPROACH_S, LINK_S, DWELL_S = 60, 10, 40, 12
CARS, BUSES_ALONE, SIDE_STREET = 2, 3, 4
SOLVERS = pytest.mark.parametrize("method", ["auto", "milp"])


def group(approach, phases, turn="through", **keys):
    movement = {"turn": turn, "protected": phases} | (keys or {"volume_vph": 100})
    return {"approach": approach, "movements": [movement]}


def corridor_of(signals, entries_s):
    """Buses drive 10 m/s, so they reach signal 1 after 10 s and each later one 40 s on."""
    rows = [
        {"name": f"S{index + 1}", "position_m": 400 * index} | signal
        for index, signal in enumerate(signals)
    ]
    entries = {way: [time_of(7 * 3600 + s) for s in times] for way, times in entries_s.items()}
    bus = {"speed_mps": 10, "dwell_s": DWELL_S, "entries": entries}
    data = {"name": "Bus gates", "cycle_s": CYCLE_S, "approach_m": 100, "intersections": rows}
    minimums = {"min_green_s": 1, "pedestrian_s": 0, "all_red_s": 0}
    return Corridor.checked(data | minimums | {"car": {"speed_mps": 14}, "bus": bus})


def bus_gate(splits_s, outbound_phases, stop="none"):
    """One ring that runs `splits_s` in their order. Inbound buses go with the cars."""
    return {
        "stop": stop,
        "phases": [{"id": phase, "split_s": split_s} for phase, split_s in splits_s.items()],
        "lane_groups": [
            group("outbound", [CARS]),
            group("outbound", outbound_phases, buses_only=True),
            group("inbound", [CARS]),
            group("left_side", [SIDE_STREET]),
        ],
    }


def wait_s(splits_s, phases, local_s):
    """How long a bus waits that comes at `local_s`. One that comes just as red begins passes."""
    ends_s = np.cumsum(list(splits_s.values()))
    waits_s = []
    for phase, end_s in zip(splits_s, ends_s, strict=True):
        if phase in phases:
            since_start_s = (local_s - end_s + splits_s[phase]) % CYCLE_S
            waits_s.append(np.where(since_start_s <= splits_s[phase], 0, CYCLE_S - since_start_s))
    return np.min(waits_s, axis=0)


def least_delay_s(tables, entries_s, offsets_s, sides):
    """The least mean delay of an outbound trip, over all the offsets and sides of stops given."""
    grid_s = np.array(list(product(*offsets_s)), float)
    delays_s = []
    for layout in product(*sides):
        times_s, delay_s = np.array(entries_s, float)[:, None] + APPROACH_S, 0
        for index, ((splits_s, phases), side) in enumerate(zip(tables, layout, strict=True)):
            times_s = times_s + (DWELL_S if side == "near" else 0)
            waited_s = wait_s(splits_s, phases, times_s - grid_s[:, index])
            times_s = times_s + waited_s + (DWELL_S if side == "far" else 0) + LINK_S
            delay_s = delay_s + waited_s
        delays_s.append(delay_s.mean(axis=0).min())
    return min(delays_s)


def random_case(seed):
    rng = random.Random(seed)
    tables = []
    for _ in range(3):
        splits_s = [(CARS, rng.randrange(10, 20)), (BUSES_ALONE, rng.randrange(6, 14))]
        splits_s.append((SIDE_STREET, CYCLE_S - splits_s[0][1] - splits_s[1][1]))
        rng.shuffle(splits_s)
        tables.append((dict(splits_s), rng.choice([[BUSES_ALONE], [CARS, BUSES_ALONE]])))
    entries_s = [600 * bus + rng.randrange(CYCLE_S) for bus in range(4)]
    signals = [bus_gate(*table, stop="near") for table in tables]
    return tables, entries_s, corridor_of(signals, {"outbound": entries_s, "inbound": []})


def for_buses(corridor, **options):
    plan = busband.solve(corridor, model="ideal", rho=1, require_band=False, **options)
    assert plan.solver.status == "optimal"
    assert plan.solver.bound == pytest.approx(plan.predicted.objective)
    return plan


@SOLVERS
def test_a_bus_phase_lets_buses_through_that_the_cars_green_is_too_short_for(method):
    """The buses come 15 s apart in the cycle, so they need 30 s of green. The cars have 15 s."""
    splits_s = {CARS: 15, BUSES_ALONE: 15, SIDE_STREET: 30}
    signals = [{"red_s": 0}, bus_gate(splits_s, [CARS, BUSES_ALONE])]
    corridor = corridor_of(signals, {"outbound": [0, 615, 1230], "inbound": []})
    plan = for_buses(corridor, method=method)
    assert plan.predicted.bus_delay_s.outbound == pytest.approx(0, abs=1e-6)
    assert plan.offsets_s[1] == pytest.approx(APPROACH_S + LINK_S, abs=1e-3)


@SOLVERS
@pytest.mark.parametrize("seed", range(4))
def test_free_offsets_equal_the_best_of_all_whole_seconds(seed, method):
    """Every time in the corridor is a whole second, so a best plan has whole offsets."""
    tables, entries_s, corridor = random_case(seed)
    offsets_s = [[0], range(CYCLE_S), range(CYCLE_S)]
    best_s = least_delay_s(tables, entries_s, offsets_s, [("near", "far")] * 3)
    assert for_buses(corridor, method=method).predicted.objective == pytest.approx(
        -best_s, abs=1e-3
    )


@SOLVERS
@pytest.mark.parametrize("seed", range(4))
def test_fixed_offsets_equal_the_best_of_all_layouts(seed, method):
    tables, entries_s, corridor = random_case(seed)
    best_s = least_delay_s(tables, entries_s, [[0]] * 3, [("near", "far")] * 3)
    plan = for_buses(corridor, method=method, scheme="stops_only")
    assert plan.predicted.objective == pytest.approx(-best_s, abs=1e-3)


@SOLVERS
def test_the_margin_is_that_of_the_buses_green(method):
    """The bus comes 1 s before the cars' green ends, with the 15 s of its own phase to follow."""
    signal = bus_gate({CARS: 15, BUSES_ALONE: 15, SIDE_STREET: 30}, [CARS, BUSES_ALONE])
    corridor = corridor_of([signal], {"outbound": [4], "inbound": []})
    assert for_buses(corridor, method=method, scheme="current", margin=5).solver.unmet == ()
    [note] = for_buses(corridor, method=method, scheme="current", margin=17).solver.unmet
    assert "cannot be kept" in note


def with_left_turn(bus_phases):
    """Inbound cars turn left on phase 1, before the outbound through phase 2.

    Phase 3 follows, so a lagging turn comes between the two.
    """
    rings = {1: [(1, 10), (2, 15), (3, 10), (4, 25)], 2: [(6, 25), (8, 35)]}
    return {
        "phases": [
            {
                "id": phase,
                "split_s": split_s,
                "ring": ring,
                "barrier": 1 if phase in (1, 2, 6) else 2,
            }
            for ring, phases in rings.items()
            for phase, split_s in phases
        ],
        "lane_groups": [
            group("outbound", [2]),
            group("outbound", bus_phases, buses_only=True),
            group("inbound", [6]),
            group("inbound", [1], turn="left"),
            group("left_side", [4]),
        ],
    }


@SOLVERS
@pytest.mark.parametrize("bus_phases", [[3], [2], [2, 3]], ids=["stays", "shifts", "splits"])
@pytest.mark.parametrize("entry_s", [-8, 8, 20])
def test_the_order_of_a_left_turn_is_the_better_of_the_two_plans(bus_phases, entry_s, method):
    """The turn's order leaves the buses' green alone, shifts it, or splits it in two."""
    corridor = corridor_of([with_left_turn(bus_phases)], {"outbound": [entry_s], "inbound": []})
    orders = [{"outbound": [None], "inbound": [order]} for order in ("lead", "lag")]
    plans = [Plan.today(corridor).replace(left_turns=order) for order in orders]
    values = [busband.evaluate(corridor, p, model="ideal", rho=1).figures.objective for p in plans]
    plan = for_buses(corridor, method=method, scheme="current", left_order=True)
    assert plan.predicted.objective == pytest.approx(max(values))
    assert plan.left_turns.inbound == ("lag" if values[1] > values[0] else "lead",)


def test_left_turns_that_were_not_tried_leave_no_proof():
    """The bus comes 2 s into the cycle, and would not wait its 8 s if the turn lagged."""
    corridor = corridor_of([with_left_turn([2, 3])], {"outbound": [-8], "inbound": []})
    settings = Settings(model="ideal", rho=1, scheme="current", left_order=True)
    plan = optimize(corridor, settings, parameters=IdealParameters(reshaping_turns=0))
    assert (plan.solver.status, plan.solver.bound) == ("feasible", 0)
    assert "not tried for 1 of the left turns" in plan.solver.unmet[0]
