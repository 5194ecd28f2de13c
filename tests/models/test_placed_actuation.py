"""Actuated lights, change by change. `placed` describes the vehicles.

Every phase is called in the first cycle. A detector sees a car 1.2 s before the line.
"""

import pytest
from models.placed import Bus, Run, lanes, phase, signal, street_of
from pytest import approx

LATE_CAR = {"outbound": [150]}  # A run ends with its last vehicle, so this one keeps it going.


def one_ring(control="actuated", third=None, fourth=None, **keys):
    """Phases 2, 3 and 4 clear in 5, 5.5 and 4 s. Their minimums are 10, 6 and 8 s."""
    phases = [
        phase(2, 40, 4, 1, min_green_s=10, max_green_s=25, gap_s=3),
        phase(3, 25, 3, 2.5, min_green_s=6, max_green_s=15, gap_s=4, **third or {}),
        phase(4, 35, 3.5, 0.5, min_green_s=8, max_green_s=18, gap_s=5, **fourth or {}),
    ]
    groups = lanes("outbound", 2), lanes("left_side", 3), lanes("right_side", 4)
    turns = lanes("right_side right", 3, 4), lanes("left_side left", 3, permitted=[4])
    return street_of(signal(*groups, *turns, phases=phases, control=control, **keys), cycle_s=100)


def two_rings(control="actuated", **eighth):
    """Ring 1 runs 2 and then 4. Ring 2 runs 6, and then 7 and 8."""
    phases = [
        phase(2, 60, 4, 1, min_green_s=10),
        phase(6, 60, 3, 3, min_green_s=14, ring=2),
        phase(4, 40, 3, 2, min_green_s=6, barrier=2),
        phase(7, 15, 3, 1, min_green_s=4, ring=2, barrier=2),
        phase(8, 25, 3.5, 0.5, min_green_s=8, ring=2, barrier=2, **eighth),
    ]
    artery = lanes("outbound", 2), lanes("inbound", 6)
    sides = lanes("left_side", 4), lanes("left_side left", 7), lanes("right_side", 8)
    return street_of(signal(*artery, *sides, phases=phases, control=control), cycle_s=100)


def test_each_phase_runs_its_minimum_and_then_its_own_amber_and_all_red():
    """10 + 4 + 1 = 15, then 15 + 6 + 3 + 2.5 = 26.5, and then 26.5 + 8 + 3.5 + 0.5 = 38.5."""
    run = Run(one_ring(), LATE_CAR)
    assert run.lights_s("outbound") == approx([0, 10, 38.5])
    assert run.lights_s("left_side") == approx([15, 21])
    assert run.lights_s("right_side") == approx([26.5, 34.5])


def test_a_movement_stays_green_between_two_of_its_phases():
    """It has the start of phase 3 and the end of phase 4."""
    assert Run(one_ring(), LATE_CAR).lights_s("right_side right") == approx([15, 34.5])


@pytest.mark.parametrize(("dues_s", "amber_s"), [([40], 53.5 + 8), ([40, 41], 59 + 5 - 1.2)])
def test_a_call_skips_to_its_phase_which_lasts_for_its_minimum_or_its_gap(dues_s, amber_s):
    """Phase 2 has its minimum at 48.5 s, so phase 4 starts at 53.5 s. Cars cross at 57 and 59 s."""
    run = Run(one_ring(), LATE_CAR | {"right_side": dues_s})
    assert run.lights_s("left_side") == approx([15, 21])
    assert run.lights_s("right_side")[2:] == approx([53.5, amber_s])


def test_a_queue_holds_a_green_to_its_maximum_and_the_rest_of_it_calls_again():
    """Phase 3 has 15 to 30 s, and one car takes the amber. 5.5 + 12 + 15 s later it is back."""
    run = Run(one_ring(), {"left_side": range(1, 9)})
    assert run.lights_s("left_side") == approx([15, 30, 62.5])
    assert run.cars_s("left_side") == approx([18.5, 20.5, 22.5, 24.5, 26.5, 28.5, 30.5, 66])


@pytest.mark.parametrize(
    ("due_s", "amber_s", "crosses_s"),
    [(22.1, 22.1 + 4 - 1.2, 22.1), (22.3, 21, 22.3), (22.5, 21, 53.5 + 3.5)],
)
def test_a_car_at_the_end_of_the_minimum_extends_it_takes_the_amber_or_waits(
    due_s, amber_s, crosses_s
):
    """At 21 s the detector sees a car that is due by 22.2 s. The amber serves until 22.44 s."""
    run = Run(one_ring(), LATE_CAR | {"left_side": [due_s]})
    assert run.lights_s("left_side")[1] == approx(amber_s)
    assert run.cars_s("left_side") == approx([crosses_s])


@pytest.mark.parametrize(("recall", "green_s"), [("min", 6), ("max", 15)])
def test_a_recalled_phase_runs_without_cars(recall, green_s):
    """Between its greens lie its own 5.5 s of clearance, 12 s of phase 4 and 15 s of phase 2."""
    again_s = 15 + green_s + 5.5 + 12 + 15
    lights_s = Run(one_ring(third={"recall": recall}), LATE_CAR).lights_s("left_side")
    assert lights_s[:4] == approx([15, 15 + green_s, again_s, again_s + green_s])


@pytest.mark.parametrize(("period_s", "served_s"), [(600.0, 6 + 3), (20.0, 5), (10.0, 0)])
def test_a_movement_is_served_by_its_green_and_amber_within_the_period(period_s, served_s):
    """Phase 3 runs once, with green from 15 s and amber until 24 s."""
    run = Run(one_ring(), LATE_CAR, period_s=period_s)
    assert run.network.movements[run.movement_row("left_side")].served_s == approx(served_s)


@pytest.mark.parametrize(("offset_s", "start_s"), [(0, 0), (7, -93)])
def test_a_coordinated_phase_returns_early_and_ends_at_its_force_off(offset_s, start_s):
    """That is 40 - 5 s into each cycle. The minimums bring it back at 40 + 11.5 + 12 s."""
    lights_s = Run(one_ring("coordinated", offset_s=offset_s), LATE_CAR).lights_s("outbound")
    assert lights_s[:3] == approx([start_s, start_s + 35, start_s + 63.5])
    called = Run(
        one_ring("coordinated", offset_s=offset_s), LATE_CAR | {"left_side": [start_s + 70]}
    )
    assert called.lights_s("left_side")[2] == approx(start_s + 100 + 35 + 5)


def test_with_one_ring_a_phase_that_starts_early_gets_no_more_than_its_split():
    """Phase 4 starts at 40 + 6 + 5.5 s, and has 35 - 4 s of green."""
    run = Run(one_ring("coordinated", fourth={"recall": "max"}), LATE_CAR)
    assert run.lights_s("right_side")[:2] == approx([51.5, 51.5 + 31])


def test_with_two_rings_a_phase_that_starts_early_may_run_to_its_force_off():
    """The barrier is crossed from 55 to 61 s, and phase 7 takes 8 s. Phase 8 clears by 100 s."""
    run = Run(two_rings("coordinated", recall="max"), LATE_CAR)
    assert run.lights_s("right_side")[:2] == approx([69, 100 - 4])


def test_rings_cross_a_barrier_together_with_the_longer_clearance():
    """Phase 6 holds phase 2 until 14 s and clears in 6 s. Phase 4 waits for 8 and clears in 5 s."""
    run = Run(two_rings(), LATE_CAR)
    assert run.lights_s("outbound") == run.lights_s("inbound") == approx([0, 14, 41])
    assert run.lights_s("left_side") == approx([20, 36])
    assert run.lights_s("left_side left") == approx([20, 24])
    assert run.lights_s("right_side") == approx([28, 36])


def test_a_ring_without_a_call_runs_its_longest_phase_beside_the_other_ring():
    """The call for phase 4 is served at 41 + 14 + 6 s. Phase 8 joins it, for its minimum of 8 s."""
    run = Run(two_rings(), LATE_CAR | {"left_side": [45]})
    assert run.lights_s("left_side")[2:] == run.lights_s("right_side")[2:] == approx([61, 69])
    assert run.lights_s("left_side left") == approx([20, 24])


@pytest.mark.parametrize(("due_s", "crosses_s"), [(12.4, 12.4), (12.6, 38.5 + 4.6)])
def test_a_bus_goes_if_it_passes_its_decision_point_before_an_actuated_amber(due_s, crosses_s):
    """It is there 2.5 s before it is due, and the amber comes at 10 s."""
    assert Run(one_ring(), buses=[Bus(due_s)]).buses() == approx([crosses_s])


def test_a_turn_calls_only_the_phase_of_its_arrow():
    """Phase 3 follows phase 2 at 53.5 s. Phase 4, in which the turn is permitted, is skipped."""
    run = Run(one_ring(), LATE_CAR | {"left_side left": [40]})
    assert run.cars_s("left_side left") == approx([53.5 + 3.5])
    assert run.lights_s("right_side") == approx([26.5, 34.5])


def test_a_car_that_a_full_link_holds_does_not_extend_its_green():
    """The green starts at 15 s. Three cars fit on the link, and the third crosses at 22.5 s."""
    phases = [phase(2, 40, 4, 1, min_green_s=10), phase(4, 60, 3, 2, gap_s=4)]
    first = signal(
        lanes("outbound", 2), lanes("right_side right", 4), phases=phases, control="actuated"
    )
    long_red = [phase(4, 70, 3, 1), phase(2, 30, 4, 2)]
    second = signal(lanes("outbound", 2, volume_vph=200), phases=long_red, position_m=26)
    run = Run(street_of(first, second, cycle_s=100), {"right_side right": [1, 2, 3, 4]})
    assert run.lights_s("right_side right")[:2] == approx([15, 22.5 + 4 - 1.2])
