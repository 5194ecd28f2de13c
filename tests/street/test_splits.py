"""The changes between phases and their limits, worked by hand from `uneven.py`."""

from math import inf

import pytest
from street.uneven import controller_of, phases, street_of, times_s, uneven_corridor

from busband import InputError
from busband.data.plan import Split
from busband.street.splits import limits_of, phase_changes_of, with_splits

TODAY_S = {1: (84, 16), 2: (0, 44), 6: (84, 40), 5: (24, 20), 3: (44, 15), 4: (59, 25), 8: (44, 40)}


def main(changes=None):
    return street_of(uneven_corridor({"phases": phases(changes)})).timings[0].controller


def limits(controller, kept=(), needs_s=None):
    """Each limit as the times of its two changes, its laps, its least and its most."""
    at_s = phase_changes_of(controller).times_s
    return {
        (at_s[one.start], at_s[one.end], one.laps_s, round(one.least_s, 6), one.most_s)
        for one in limits_of(controller, controller, set(kept), needs_s or {})
    }


def stated(by_id):
    return [Split(id=n, start_s=start, split_s=split) for n, (start, split) in by_id.items()]


def test_moving_a_change_moves_every_phase_that_meets_there():
    """The barrier at 44 s goes to 47 s, and the change from 1 to 2 goes 2 s back over zero."""
    changes = phase_changes_of(main())
    assert sorted(changes.times_s) == [0, 24, 44, 59, 84]
    moved = changes.splits([{44: 47, 0: -2}.get(time, time) for time in changes.times_s], 100)
    wanted = {1: (84, 14), 2: (98, 49), 5: (24, 23), 3: (47, 12), 8: (47, 37)}
    assert {n: (split.start_s, split.split_s) for n, split in moved.items()} == TODAY_S | wanted


def test_rings_that_happen_to_change_together_inside_a_barrier_may_part():
    rows = [(1, 1, 1, 0, 10, 5), (2, 1, 1, 10, 20, 5), (5, 2, 1, 0, 10, 5), (6, 2, 1, 10, 20, 5)]
    with_barrier = controller_of(*rows, (4, 1, 2, 30, 30, 5))
    assert sorted(phase_changes_of(with_barrier).times_s) == [0, 10, 10, 30]
    without = controller_of(*rows, (4, 1, 1, 30, 30, 5))
    assert sorted(phase_changes_of(without).times_s) == [0, 10, 30]


def test_each_phase_is_limited_by_its_minimum_its_need_or_its_lock():
    """2 needs more than its 16 s, 5 less than its 13 s, and 4 more than the 25 s that it has."""
    found = limits(main({6: {"locked": True}}), kept=[3], needs_s={2: 30, 5: 11, 4: 31})
    assert {limit for limit in found if limit[3]} == {
        (84, 0, 100, 9, inf),
        (0, 44, 0, 30, inf),
        (84, 24, 100, 40, 40),
        (24, 44, 0, 13, inf),
        (44, 59, 0, 15, 15),
        (59, 84, 0, 25, inf),
        (44, 84, 0, 27.8, inf),
    }


def test_conflicting_phases_stay_apart_and_idle_times_keep_their_length():
    """Phases run from 5 to 25 s and from 28 to 58 s, which leaves 3 s and 7 s idle."""
    assert limits(controller_of((1, 1, 1, 5, 20, 9), (2, 1, 1, 28, 30, 35))) == {
        (5, 25, 0, 9, inf),
        (28, 58, 0, 30, inf),
        (25, 28, 0, 0, inf),
        (58, 5, 60, 0, inf),
        (25, 28, 0, 3, 3),
        (58, 5, 60, 7, 7),
    }


def test_stated_splits_replace_the_scaled_ones_and_their_starts_wrap():
    """Phase 1 is a tenth below its 9 s, which rounding explains."""
    wanted = TODAY_S | {1: (84, 8.9), 2: (92.9, 51.1)}
    street = street_of(uneven_corridor(), splits=[stated(wanted | {5: (124, 20)}), None])
    assert times_s(street.timings[0].controller) == wanted


def test_the_rings_of_a_barrier_may_come_to_overlap_anew():
    """Phase 1 grows to 42 s, and so runs 2 s into phase 5 of the other ring."""
    wanted = TODAY_S | {1: (84, 42), 2: (26, 18)}
    assert times_s(with_splits(main(), main(), stated(wanted))) == wanted


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({1: (84, 8.8)}, "phase 1 has 8.8 s, below its minimum of 9 s"),
        ({3: (44, 16)}, "phases 3 and 4 may not run together"),
        ({8: (43, 41)}, "phases 2 and 8 may not run together"),
        ({7: (0, 10)}, "should list the phases 1, 2, 6, 5, 3, 4, 8"),
    ],
)
def test_splits_that_break_a_limit_are_refused(changed, message):
    with pytest.raises(InputError, match=rf"splits\[0\]: at Main, {message}"):
        street_of(uneven_corridor(), splits=[stated(TODAY_S | changed), None])


def test_without_barriers_phases_that_are_apart_have_to_stay_apart():
    controller = controller_of((1, 1, 1, 0, 30, 9), (2, 2, 1, 30, 30, 9))
    with pytest.raises(ValueError, match="may not run together"):
        with_splits(controller, controller, stated({1: (0, 35), 2: (30, 30)}))
