"""Buses among cars, at stops and in bays. `placed` describes the vehicles and the signal."""

import pytest
from models.placed import KERB_DRIVERS, Bus, Run, lanes, phase, signal, street_of
from pytest import approx


def open_road(count=1, **keys):
    return street_of(signal(lanes("outbound", count=count, free=True), **keys), bus_lane="mixed")


def red_until_30(**keys):
    return street_of(signal(lanes("outbound", 2), **keys), bus_lane="mixed")


@pytest.mark.parametrize(
    ("count", "dwell_s", "cross_s"),
    [(1, 20, [50.5, 52.5]), (2, 20, [23 + 6, 29 + 6]), (2, 1, [23 + 6, 31.5])],
)
def test_cars_get_round_a_standing_bus_one_after_the_other(count, dwell_s, cross_s):
    """The bus shuts its lane until 20 s, its dwell, 6.5 s for its halt and two headways.

    A swerve takes 6 s: from when the first car arrives, and for the second from when that has
    left. The car ahead of the bus hides it from both until they have chosen their lane.
    """
    cars = {"outbound": [16.5, 23, 24]}
    run = Run(open_road(count, stop="far"), cars, [Bus(20, dwell_s)], KERB_DRIVERS)
    assert run.cars_s("outbound") == approx([16.5, *cross_s])


def test_a_car_that_swerves_takes_a_headway_from_the_lane_on_its_left():
    """The last two see the bus and keep left. Three cars use that lane from 29 s, in 2 x 2 s."""
    cars = {"outbound": [16.5, 23, 30, 31]}
    run = Run(open_road(2, stop="far"), cars, [Bus(20, 20)], KERB_DRIVERS)
    assert run.cars_s("outbound")[-1] == approx(29 + 2 * 2)


def test_a_car_swerves_only_once_the_lane_on_its_left_is_free():
    """With swerves of 1 s, the second car goes at 27 s. The last has taken that lane at 26.8 s.

    So the third waits for the headways of both.
    """
    cars, drivers = {"outbound": [16.5, 26, 26.2, 26.8]}, KERB_DRIVERS._replace(swerve_s=1.0)
    run = Run(open_road(2, stop="far"), cars, [Bus(20, 20)], drivers)
    assert run.cars_s("outbound")[2] == approx(26.8 + 2 * 2)


@pytest.mark.parametrize(
    ("count", "car_s", "bus_s"), [(2, 18.7, 20.7), (2, 18.9, 20), (3, 19.5, 21.5), (3, 19.6, 20)]
)
def test_a_share_of_the_cars_that_catch_up_with_a_bus_get_ahead_of_it(count, car_s, bus_s):
    """Those due from 17 to 20 s do. Of these 3 s, 60% pass with two lanes and 84% with three."""
    run = Run(open_road(count), {"outbound": [car_s]}, [Bus(20)], KERB_DRIVERS)
    assert run.buses() == approx([bus_s])


@pytest.mark.parametrize(
    ("ahead_s", "is_real", "bus_s", "behind_s"),
    [
        ([10, 11], True, 35.5 + 2, 37.5 + 4),
        ([10, 11], False, 35.5 + 2, 35.5 + 2),
        ([], True, 30 + 4.6, 30 + 4 + 4),
        ([], False, 30 + 4.6, 30 + 3.5),
    ],
)
def test_a_bus_takes_two_headways_of_a_queue_unless_it_is_a_shadow(
    ahead_s, is_real, bus_s, behind_s
):
    """It crosses a headway after the last car. At the front, the headways follow its start."""
    run = Run(red_until_30(), {"outbound": [*ahead_s, 22]}, [Bus(20, is_real=is_real)])
    assert run.buses() == approx([bus_s])
    assert run.cars_s("outbound")[-1] == approx(behind_s)


@pytest.mark.parametrize(
    ("amber_s", "due_s", "crosses_s"),
    [(4, 56.4, 56.4), (4, 56.6, 94.6), (2, 57.2, 57.2), (2, 57.3, 94.6)],
)
def test_a_bus_needs_to_decide_before_the_amber_and_to_cross_before_the_red(
    amber_s, due_s, crosses_s
):
    """It decides 2.5 s before it is due, and wants 0.75 s to spare before the red at 58 s."""
    phases = [phase(4, 30, 3, 1), phase(2, 30, amber_s, 2)]
    assert Run(red_until_30(phases=phases), buses=[Bus(due_s)]).buses() == approx([crosses_s])


@pytest.mark.parametrize(
    ("queue", "crosses_s"), [(0, 20.9 + 15.6), (2, 35.5 + 2), (3, 34.5 + 15.6), (4, 36.5 + 15.6)]
)
def test_a_bus_reaches_a_near_stop_a_second_after_the_car_on_it_has_left(queue, crosses_s):
    """Two cars fit beyond the stop. Unhindered, the bus halts at 20 - 1.6 + 2.5 s.

    From there it needs 10 s to dwell, 4 s to start and 1.6 s to the line.
    """
    run = Run(red_until_30(stop="near"), {"outbound": range(10, 10 + queue)}, [Bus(20, 10)])
    assert run.buses() == approx([crosses_s])


@pytest.mark.parametrize(("car_s", "wait_s"), [(42.1, 0), (42.2, 1), (46.1, 4), (46.2, 0)])
def test_a_bus_leaves_a_near_bay_if_no_car_is_within_four_seconds(car_s, wait_s):
    """It looks each second from 40.9 s. A car that is beside it then is due 16 / 13 s later."""
    run = Run(open_road(stop="near", bay=True), {"outbound": [car_s]}, [Bus(20, 20)])
    assert run.buses("delay_s") == approx([wait_s])
    assert run.cars_s("outbound") == approx([car_s])


def test_a_bus_stays_in_a_near_bay_while_a_queue_stands_beside_it():
    """It looks each second from 25.9 s. The third car is beside it until one leaves, at 33.5 s."""
    run = Run(red_until_30(stop="near", bay=True), {"outbound": [10, 11, 12]}, [Bus(5, 20)])
    assert run.buses() == approx([33.9 + 4 + 1.6])


@pytest.mark.parametrize(("car_s", "wait_s"), [(43.3, 0), (43.5, 1), (47.3, 4), (47.5, 0)])
def test_a_bus_leaves_a_far_bay_if_no_car_is_within_four_seconds(car_s, wait_s):
    """It looks each second from 20 + 3.9 + 2.5 + 20 s. A car beside it crossed 3 s before."""
    run = Run(open_road(stop="far", bay=True), {"outbound": [car_s]}, [Bus(20, 20)])
    assert run.buses("delay_s") == approx([wait_s])
    assert run.buses("away_s") == approx([20 + 20 + 6.5 + wait_s])
    assert run.cars_s("outbound") == approx([car_s])


@pytest.mark.parametrize(("is_real", "behind_s"), [(True, 67.3 + 4), (False, 67.3)])
def test_a_bus_waits_behind_a_turn_bay_that_overflows(is_real, behind_s):
    """The third car moves into the bay at 64.3 s. The bus follows after 2 s, 1 s from the line."""
    groups = lanes("outbound left", 4, storage_m=13), lanes("outbound", free=True)
    cars = {"outbound left": [35, 37, 39], "outbound": [46]}
    run = Run(street_of(signal(*groups), bus_lane="mixed"), cars, [Bus(45, is_real=is_real)])
    assert run.buses() == approx([67.3])
    assert run.cars_s("outbound") == approx([behind_s])


def test_a_third_bus_waits_for_the_first_to_leave_one_of_two_berths():
    """It comes 10 s into that dwell of 20 s, reacts for 1 s, and pulls up by 14.5 m from rest."""
    pulling_up_s = (2 * 14.5 * (1 / 1.25 + 1 / 2)) ** 0.5
    run = Run(open_road(stop="near", berths=2), buses=[Bus(20, 20), Bus(25, 20), Bus(30, 20)])
    assert run.buses("delay_s") == approx([0, 0, 10 + 1 + pulling_up_s])


@pytest.mark.parametrize(("count", "crosses_s"), [(1, 60 + 4.6), (2, 63.5 + 2)])
def test_a_car_that_drove_through_a_shadow_bus_stays_ahead_only_with_a_second_lane(
    count, crosses_s
):
    """The car leaves the first signal at 33.5 s and the bus at 34.6 s. The next opens at 60 s."""
    through = lanes("outbound", 2, count=count)
    signals = signal(through), signal(through, position_m=130, offset_s=30)
    street = street_of(*signals, bus_lane="mixed")
    run = Run(street, {"outbound": [22]}, [Bus(20, is_real=False)], KERB_DRIVERS)
    assert run.buses(place=1) == approx([crosses_s])
