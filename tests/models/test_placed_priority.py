"""Grants of priority, to the second. `placed` describes the vehicles and the signal.

The buses' green ends at 54 s and the side street's at 86 s. A bus checks in 10 s before it is due,
and its 14.5 m are clear of the line 1.45 s after. A side-street car that waits for the green at
60 s shows how long an extension was: without one it crosses at 63.5 s.
"""

import pytest
from models.placed import Bus, Run, lanes, phase, signal, street_of
from pytest import approx

RULE = {"extension_s": 8, "early_green_s": 6, "detection_m": 100, "lockout_s": 100}
SIDE_CAR = {"left_side": [50]}


def equipped(spare_s=20, bus_lane="exclusive", stop="none", **rule):
    phases = [phase(4, 30, 3, 1, min_green_s=26 - spare_s), phase(2, 30, 4, 2)]
    own = signal(lanes("outbound", 2), lanes("left_side", 4), phases=phases, stop=stop)
    return street_of(own, bus_lane=bus_lane, priority=RULE | rule)


def extension_s(run):
    return run.cars_s("left_side")[0] - 63.5


@pytest.mark.parametrize(
    ("due_s", "spare_s", "extended_s"),
    [(52.5, 20, 0), (52.6, 20, 1), (58, 20, 6), (62, 20, 8), (58, 5, 5), (58, 1, 1)],
)
def test_an_extension_is_the_whole_seconds_that_a_bus_needs_within_both_limits(
    due_s, spare_s, extended_s
):
    """Due at 58 s, it is clear 5.45 s after the green. The rule allows 8 s."""
    run = Run(equipped(spare_s), SIDE_CAR, [Bus(due_s)])
    assert extension_s(run) == approx(extended_s)
    assert run.buses("was_granted") == [extended_s > 0]


@pytest.mark.parametrize(
    ("due_s", "spare_s", "early_s"), [(70, 20, 6), (70, 5, 5), (92.5, 20, 3), (95.5, 20, 0)]
)
def test_an_early_green_is_the_whole_seconds_left_of_the_donor_within_both_limits(
    due_s, spare_s, early_s
):
    """Due at 92.5 s, a bus checks in 3.5 s before the donor ends. The rule allows 6 s."""
    run = Run(equipped(spare_s), {"outbound": [70]}, [Bus(due_s)])
    assert run.cars_s("outbound") == approx([90 - early_s + 3.5])


@pytest.mark.parametrize(
    ("bus_s", "name", "last_s"),
    [
        (58, "outbound", 54 + 6),
        (58, "left_side", 86),
        (70, "left_side", 86 - 6),
        (70, "outbound", 114),
    ],
)
def test_a_grant_moves_the_end_of_one_green_and_the_next_ends_on_time(bus_s, name, last_s):
    """A car still crosses 1.4 s after a green has ended, but not 1.5 s after."""

    def crosses_s(due_s):
        return Run(equipped(), {name: [due_s]}, [Bus(bus_s)]).cars_s(name)[0]

    assert crosses_s(last_s + 1.4) == approx(last_s + 1.4)
    assert crosses_s(last_s + 1.5) > last_s + 20


@pytest.mark.parametrize(("second_s", "extended_s"), [(59, 7), (65, 8), (66.5, 2)])
def test_a_second_bus_joins_an_extension_that_is_still_running(second_s, extended_s):
    """The first wins 2 s, until 56 s. The second needs 6.45 s or more, if it checks in by then."""
    run = Run(equipped(), SIDE_CAR, [Bus(54), Bus(second_s)])
    assert extension_s(run) == approx(extended_s)
    assert run.buses("was_granted") == [True, False]


@pytest.mark.parametrize(("lockout_s", "early_s"), [(80, 6), (88.5, 3), (100, 0)])
def test_the_lockout_counts_from_the_start_of_an_extension(lockout_s, early_s):
    """It starts at 54 s. The second bus wants the donor that ends at 146 s."""
    run = Run(equipped(lockout_s=lockout_s), buses=[Bus(58), Bus(130)])
    assert run.buses() == approx([58, 150 - early_s + 4.6])


@pytest.mark.parametrize(("lockout_s", "crosses_s"), [(34, 118), (35, 150 - 6 + 4.6)])
def test_a_bus_that_is_locked_out_of_an_extension_gets_an_early_green(lockout_s, crosses_s):
    """The first bus cuts the donor at 80 s. The green that the second needs ends 34 s later."""
    run = Run(equipped(lockout_s=lockout_s), buses=[Bus(70), Bus(118)])
    assert run.buses() == approx([90 - 6 + 4.6, crosses_s])


@pytest.mark.parametrize(
    ("due_s", "extended_s", "crosses_s"), [(31.5, 6, 58), (31.7, 0, 90 - 6 + 4.6)]
)
def test_a_bus_at_a_near_stop_checks_in_as_it_pulls_out(due_s, extended_s, crosses_s):
    """It leaves 20.9 s after it is due, checks in 1.5 s later, and needs 5.6 s to the line."""
    run = Run(equipped(stop="near"), SIDE_CAR, [Bus(due_s, 20)])
    assert extension_s(run) == approx(extended_s)
    assert run.buses() == approx([crosses_s])


@pytest.mark.parametrize(("ahead", "extended_s"), [(1, 5), (2, 6), (3, 8)])
def test_an_extension_also_covers_the_cars_ahead_of_the_bus(ahead, extended_s):
    """It is clear at 58.45 s, or a headway for each car and for itself after 53.5 s."""
    cars = SIDE_CAR | {"outbound": [53.5] * ahead}
    run = Run(equipped(bus_lane="mixed", extension_s=12), cars, [Bus(57)])
    assert extension_s(run) == approx(extended_s)


@pytest.mark.parametrize(("is_real", "car_s"), [(True, 56), (False, 93.5)])
def test_a_shadow_bus_gains_as_much_from_an_extension_that_cars_do_not_see(is_real, car_s):
    run = Run(equipped(bus_lane="mixed"), {"outbound": [56]}, [Bus(60, is_real=is_real)])
    assert run.cars_s("outbound") == approx([car_s])
    assert run.buses() == approx([60])


@pytest.mark.parametrize(("is_real", "first_s"), [(True, 87.5), (False, 93.5)])
def test_a_shadow_bus_gains_as_much_from_an_early_green_that_cars_do_not_see(is_real, first_s):
    """The green starts at 84 s for it, and it is the fourth to cross."""
    run = Run(equipped(bus_lane="mixed"), {"outbound": [65, 66, 67]}, [Bus(75, is_real=is_real)])
    assert run.cars_s("outbound")[0] == approx(first_s)
    assert run.buses() == approx([84 + 3.5 + 3 * 2])


@pytest.mark.parametrize(("direction", "extended_s"), [("outbound", 0), ("inbound", 5)])
def test_each_direction_is_extended_from_the_end_of_its_own_green(direction, extended_s):
    """A left turn lags, so the inbound green ends at 46 s. The bus is clear at 50.45 s."""
    phases = [
        phase(4, 30, 3, 1),
        phase(8, 30, 3, 1, ring=2),
        phase(2, 30, 4, 2, barrier=2),
        phase(6, 20, 3, 1, ring=2, barrier=2),
        phase(5, 10, 4, 2, ring=2, barrier=2),
    ]
    artery = lanes("outbound left", 5), lanes("outbound", 2), lanes("inbound", 6)
    street = street_of(signal(*artery, lanes("left_side", 4), phases=phases), priority=RULE)
    run = Run(street, SIDE_CAR, [Bus(49, direction=direction)])
    assert extension_s(run) == approx(extended_s)
    assert run.buses() == approx([49])


def test_the_side_street_green_with_the_most_to_spare_is_the_donor():
    """Phase 3 can spare 10 s and phase 4 only 4 s. So 3 starts 6 s late, and 4 on time at 78 s."""
    phases = [phase(3, 18, 3, 1), phase(4, 12, 3, 1), phase(2, 30, 4, 2)]
    groups = lanes("outbound", 2), lanes("left_side", 3), lanes("right_side", 4)
    street = street_of(signal(*groups, phases=phases), priority=RULE)
    run = Run(street, SIDE_CAR | {"right_side": [50]}, [Bus(58)])
    assert extension_s(run) == approx(6)
    assert run.cars_s("right_side") == approx([78 + 3.5])


def test_a_donor_keeps_one_second_of_its_green():
    """Phases 4 and 7 are green together for 12 s, which both could spare. The bus wants all 12."""
    phases = [
        phase(4, 30, 3, 1),
        phase(7, 16, 3, 1, ring=2, min_green_s=0),
        phase(8, 14, 3, 1, ring=2),
        phase(2, 30, 4, 2, barrier=2),
        phase(6, 30, 4, 2, ring=2, barrier=2),
    ]
    own = signal(lanes("outbound", 2), lanes("left_side", 4), phases=phases)
    run = Run(street_of(own, priority=RULE | {"extension_s": 20}), SIDE_CAR, [Bus(63.9)])
    assert extension_s(run) == approx(11)
