"""What a signal can grant, worked by hand from `uneven.py`."""

import pytest
from street.uneven import controller_of, phases, street_of, uneven_corridor

from busband.data.priority import Priority
from busband.street.priority import grants_of, rule_of


def grants(changes=None, **rule):
    corridor = uneven_corridor({"phases": phases(changes)})
    return street_of(corridor, priority=[rule, None]).timings[0].priority


def test_the_green_with_most_to_spare_gives_and_each_direction_is_held_at_its_amber():
    """Phase 4 is green from 59 to 77.5 s and spares 25 - 15.5 s; phase 3 spares only 15 - 10 s.

    Phase 2 turns amber at 44 - 6 s, and phase 6 at 24 - 7 s.
    """
    found = grants(extension_s=12, early_green_s=6.8)
    assert found.donor[:2] == (59, 77.5)
    assert [phase.id for phase in found.donor.phases] == [4, 8]
    assert (found.extension_s, found.early_s, found.most_s) == (9, 6, 9)
    assert found.holds_s == pytest.approx({"outbound": 38, "inbound": 17})


@pytest.mark.parametrize(
    ("changes", "start_s", "spare_s"),
    [
        ({4: {"locked": True}}, 44, 5),  # Phase 3 gives instead.
        ({8: {"pedestrian_s": 27.2}}, 59, 7),  # Phase 8 spares 40 - 33 s.
        ({4: {"min_split_s": 0}, 8: {"min_split_s": 0}}, 59, 17),  # 1 s of the 18.5 s stays.
    ],
)
def test_the_tightest_limit_sets_the_spare_time(changes, start_s, spare_s):
    found = grants(changes, extension_s=2, early_green_s=30)
    assert (found.donor.start_s, found.extension_s, found.early_s) == (start_s, 2, spare_s)


def test_a_signal_grants_nothing_without_spare_time_a_rule_or_a_bus_phase():
    assert grants({8: {"locked": True}}) is None
    assert grants(extension_s=0, early_green_s=0) is None
    assert grants(extension_s=0, early_green_s=1).most_s == 1
    assert grants_of(controller_of((1, 1, 1, 0, 30, 9)), Priority(), {"outbound": ()}) is None


def test_of_two_greens_the_last_before_the_donor_is_held():
    """The donor is green from 55 s over the cycle's end to 76 s. The buses' end at 26 and 51 s."""
    rows = [(1, 1, 1, 20, 10, 9), (2, 1, 1, 30, 10, 9), (3, 1, 1, 40, 15, 9), (4, 1, 1, 55, 25, 9)]
    found = grants_of(controller_of(*rows), Priority(), {"outbound": (1, 3), "inbound": ()})
    assert (found.donor[:2], found.holds_s) == ((55, 76), {"outbound": 51})


def test_a_signals_own_settings_go_over_the_corridors():
    corridor = uneven_corridor(
        {"priority": {"extension_s": 4}, "controller": "A"},
        {"priority": False},
        priority={"extension_s": 7, "lockout_s": 90},
    )
    own, refused = (rule_of(corridor, signal) for signal in corridor.intersections)
    assert (own.extension_s, own.lockout_s, refused) == (4, 90, None)
    shared = uneven_corridor({"controller": "A"}, {"controller": "A"})
    assert rule_of(shared, shared.intersections[0]) is None


def test_a_donor_starts_with_its_phase_or_once_the_buses_all_red_is_over():
    """The buses' phase ends at 20 s. The donor's 9.995 s to spare count as 10 s."""
    for start_s, wanted_s in ((25, (25, 51)), (10, (20, 36))):
        controller = controller_of((1, 1, 1, 0, 20, 9), (2, 2, 1, start_s, 30, 20.005))
        found = grants_of(controller, Priority(extension_s=30), {"outbound": (1,)})
        assert (found.donor[:2], found.extension_s) == (wanted_s, 10)
