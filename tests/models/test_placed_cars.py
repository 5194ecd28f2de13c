"""Cars at lights, in lanes and in gaps, one by one. `placed` describes them and the signal."""

import pytest
from models.placed import DRIVERS, KERB_DRIVERS, Run, lanes, phase, signal, street_of
from pytest import approx

# A light that priority may move is looked at by other code, which has to give the same times.
with_and_without_priority = pytest.mark.parametrize("priority", [None, {"early_green_s": 6}])


@with_and_without_priority
@pytest.mark.parametrize(
    ("dues_s", "cross_s"),
    [
        ([10, 11, 12, 45], [33.5, 35.5, 37.5, 45]),
        ([31.4], [33.5]),
        ([31.5], [31.5]),
        ([55.4], [55.4]),
        ([55.5], [93.5]),
        ([54, 54.5], [54, 93.5]),
    ],
)
def test_a_green_serves_from_its_start_until_a_car_could_stop(priority, dues_s, cross_s):
    """A car that is due before 30 + 1.44 s has braked. The last may cross at 54 + 1.44 s."""
    street = street_of(signal(lanes("outbound", 2), lanes("left_side", 4)), priority=priority)
    assert Run(street, {"outbound": dues_s}).cars_s("outbound") == approx(cross_s)


def test_a_green_that_runs_on_ends_with_the_all_red_of_its_last_phase():
    """Phase 1 clears from 38 to 42 s. The amber of phase 2 is from 54 to 58 s, as ever."""
    phases = [phase(4, 30, 3, 1), phase(1, 12, 3, 1), phase(2, 18, 4, 2)]
    street = street_of(signal(lanes("outbound", 1, 2), phases=phases))
    run = Run(street, {"outbound": [41.5, 55.4, 115.5]})
    assert run.cars_s("outbound") == approx([41.5, 55.4, 153.5])


def test_a_queue_fills_two_lanes_in_turn():
    run = Run(street_of(signal(lanes("outbound", 2, count=2))), {"outbound": [10, 11, 12, 13, 14]})
    assert run.cars_s("outbound") == approx([33.5, 33.5, 35.5, 35.5, 37.5])


@pytest.mark.parametrize(
    ("drivers", "cross_s"), [(DRIVERS, [40, 40, 42]), (KERB_DRIVERS, [40, 42, 40])]
)
def test_a_car_keeps_to_its_favoured_lane_unless_that_is_two_headways_slower(drivers, cross_s):
    """One car ahead counts 2.2 s against a lane and two count 4.4 s. The favour is worth 4 s."""
    street = street_of(signal(lanes("outbound", 2, count=2)))
    assert Run(street, {"outbound": [40] * 3}, drivers=drivers).cars_s("outbound") == approx(
        cross_s
    )


def test_room_travels_back_through_a_full_link():
    """Three cars fit on 26 m, which take 2 s. The room of the first passes two cars, in 1.6 s."""
    street = street_of(
        signal(lanes("outbound", free=True)), signal(lanes("outbound", 2), position_m=26)
    )
    run = Run(street, {"outbound": [10, 12, 14, 16, 18]})
    assert run.cars_s("outbound") == approx([10, 12, 14, 33.5 + 1.6, 35.5 + 1.6])
    assert run.cars_s("outbound", signal=1) == approx([33.5, 35.5, 37.5, 39.5, 41.5])
    link = run.network.links[run.network.movements[run.movement_row("outbound", 1)].link]
    assert link.lost_s == approx(3 * (33.5 - 12) + 2 * (39.5 - 37.1))
    assert (link.cars_crossed, link.cars_blocked) == (5, 1)


@pytest.mark.parametrize(("turns_s", "through_s"), [([35, 37], 41), ([35, 37, 39], 67.3)])
def test_the_car_that_does_not_fit_into_a_bay_holds_up_the_through_lane(turns_s, through_s):
    """Two fit. The third moves up at 63.5 + 0.8 s. The next car has 2 s to wait and 1 to drive."""
    street = street_of(
        signal(lanes("outbound left", 4, storage_m=13), lanes("outbound", free=True))
    )
    run = Run(street, {"outbound left": turns_s, "outbound": [41]})
    assert run.cars_s("outbound left") == approx([63.5, 65.5, 67.5][: len(turns_s)])
    assert run.cars_s("outbound") == approx([through_s])


def left_turns_s(dues_s, facing_s, *facing_lanes, priority=None, **keys):
    groups = lanes("outbound left", permitted=[2]), lanes("outbound", 2), *facing_lanes
    street = street_of(signal(*groups, **keys), priority=priority)
    return Run(street, {"outbound left": dues_s, "inbound": facing_s}).cars_s("outbound left")


@pytest.mark.parametrize(
    "road",
    [[lanes("inbound", 2, count=2)], [lanes("inbound", 2), lanes("inbound left", 4, storage_m=26)]],
)
@pytest.mark.parametrize(
    ("facing_s", "turns_s"), [(39.4, 40), (41.4, 41.9), (41.6, 45.6), (44.4, 48.4), (44.6, 40)]
)
def test_a_permitted_turn_lets_a_car_pass_that_is_within_the_critical_gap(road, facing_s, turns_s):
    """Due at 40 s, it needs 4.5 s and goes 0.5 s after that car. Over 2 s of that cost a start.

    Where the facing street has a bay, the last two cars are still upstream of it at 40 s.
    """
    assert left_turns_s([40], [facing_s], *road) == approx([turns_s])


def test_turns_follow_each_other_more_slowly_for_ten_seconds_after_a_facing_car():
    """They go 2.5 s apart from 35.5 s, each with a start of 3.5 s. At 45.5 s that is over."""
    turns_s = left_turns_s([32] * 6, [35], lanes("inbound", 2))
    assert turns_s == approx([39, 41.5, 44, 46.5, 45.5, 47.5])


@with_and_without_priority
def test_a_turn_that_waited_goes_after_the_last_facing_car_of_the_amber(priority):
    """At 55.5 s it is too late for a car that arrives, but not for one inside the junction."""
    turns_s = left_turns_s([50], [51, 53, 55], lanes("inbound", 2), priority=priority)
    assert turns_s == approx([55.5 + 3.5])


@pytest.mark.parametrize(("last_s", "goes_s"), [(57.2, 57.7), (58.1, 54 + 13 / 9 - 0.01)])
def test_a_turn_goes_as_its_green_ends_if_the_facing_cars_outlast_its_amber(last_s, goes_s):
    """Nothing stops the facing cars. Its own red begins at 58 s."""
    turns_s = left_turns_s([51], [54.5, last_s], lanes("inbound", free=True))
    assert turns_s == approx([goes_s + 3.5])


@pytest.mark.parametrize("control", ["fixed", "coordinated"])
def test_a_turn_does_not_wait_for_a_car_that_has_red(control):
    assert left_turns_s([40], [42], lanes("inbound", 4), control=control) == approx([40])


def turns_on_red_s(due_s, artery_s, priority=None):
    groups = lanes("outbound", 2), lanes("right_side right", 4, on_red=True)
    street = street_of(signal(*groups), priority=priority)
    run = Run(street, {"right_side right": [due_s], "outbound": artery_s})
    return run.cars_s("right_side right")


@with_and_without_priority
@pytest.mark.parametrize(("due_s", "turns_s"), [(10, 10), (35, 39), (58, 62), (61, 63.5)])
def test_a_turn_on_red_costs_four_seconds_unless_the_green_is_quicker(priority, due_s, turns_s):
    assert turns_on_red_s(due_s, [], priority) == approx([turns_s])


@pytest.mark.parametrize(("artery_s", "turns_s"), [(45.1, 45.1 + 0.5 + 3.5), (45.3, 39)])
def test_a_turn_on_red_needs_a_longer_gap(artery_s, turns_s):
    """It has halted by 39 s, and needs 4.5 + 1.7 s."""
    assert turns_on_red_s(35, [artery_s]) == approx([turns_s])


def test_turns_from_a_slow_lane_follow_each_other_more_slowly_in_proportion():
    """At 1,200 cars an hour the headway is 3 s and not 2 s, so 2.5 s become 3.75 s."""
    slow = lanes("outbound left", permitted=[2]) | {"saturation_vphpl": 1200}
    street = street_of(signal(slow, lanes("outbound", 2), lanes("inbound", 2)))
    run = Run(street, {"outbound left": [40, 40], "inbound": [44]})
    assert run.cars_s("outbound left") == approx([44.5 + 3.5, 44.5 + 3.75 + 3.5])
