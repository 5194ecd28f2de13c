"""Phases in local time, from stated splits and from green windows. All is worked by hand."""

import pytest
from detailed import lane_groups
from helpers import plain_corridor
from street.uneven import controller_of, phases, times_s, uneven_corridor

from busband import InputError
from busband.data.phases import Reference, coincide, greens, order_of, overlap, reference_s
from busband.data.signal import signals_of


def main(**keys):
    return signals_of(uneven_corridor(keys))[0]


def pair(first, second):
    """Two phases of one ring in a cycle of 60 s, each from its start and split."""
    return controller_of((1, 1, 1, *first, 5), (2, 1, 1, *second, 5)).phases


def test_each_phase_has_its_own_green_red_and_minimum():
    found = [(one.id, one.green_s, one.red_s, one.min_split_s) for one in main().phases]
    wanted = [(1, 12, 99, 9), (2, 38, 42.7, 16), (6, 33, 122, 19), (5, 15, 42.2, 13)]
    wanted += [(3, 11, 58.5, 10), (4, 18.5, 81.5, 15.5), (8, 34.2, 81.8, 27.8)]
    assert found == [pytest.approx(row) for row in wanted]


@pytest.mark.parametrize(
    ("event", "time_s"),
    [("first_green", -16), ("last_green", 0), ("amber", 17), ("red", 22), ("end", 24)],
)
def test_the_reference_point_of_phases_on_both_sides_of_zero(event, time_s):
    """Phase 2 starts at 0. Phase 6 runs from -16 to 24 s, with 5 s of amber and 2 s of all-red."""
    for listed in (main().phases, main().phases[::-1]):
        assert reference_s(listed, Reference(phases=(2, 6), event=event), 100) == time_s


def test_a_start_on_the_first_phase_places_local_zero():
    found = times_s(main(phases=phases({1: {"start_s": 90}})))
    assert [found[number][0] for number in (1, 2, 6, 5, 3, 4, 8)] == [90, 6, 90, 30, 50, 65, 50]


def test_a_barrier_ends_with_its_longest_ring():
    """With a stated start the rings need not add up. Ring 2 ends at 2 + 40 + 20 s."""
    assert times_s(main(phases=phases({6: {"start_s": 2}, 4: {"split_s": 20}})))[3] == (62, 15)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({4: {"split_s": 25.2}}, "barrier 2 add up to 40.2 s in ring 1, 40 s in ring 2"),
        ({4: {"split_s": 24.8}, 8: {"split_s": 39.8}}, "add up to 99.8 s"),
        ({8: {"start_s": 60, "split_s": 100.2}}, "phase 8 is longer than the 100 s cycle"),
        ({3: {"amber_s": 0, "all_red_s": 15}}, "phase 3 has no time beyond"),
        ({3: {"amber_s": 14.6}}, "phase 3 has no time beyond"),
    ],
)
def test_times_that_are_two_tenths_out_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        main(phases=phases(changes))


@pytest.mark.parametrize(("apart_s", "same"), [(-0.2, 0), (-0.1, 1), (0.1, 1), (0.2, 0), (59.9, 1)])
def test_times_a_tenth_apart_are_the_same(apart_s, same):
    assert coincide(7 + apart_s, 7, 60) == same


@pytest.mark.parametrize(
    ("second", "overlaps"),
    [((9.8, 20), False), ((9.6, 20), True), ((30, 20.2), False), ((30, 20.4), True)],
)
def test_phases_overlap_by_more_than_three_tenths_at_either_end(second, overlaps):
    assert overlap(*pair((50, 20), second), 60) == overlaps


@pytest.mark.parametrize(
    ("through", "order"),
    [((10, 20), "lead"), ((30, 20), "lag"), ((15, 20), None), ((10, 40), None)],
)
def test_a_turn_leads_or_lags_only_as_a_neighbour_on_one_side(through, order):
    assert order_of(*pair((50, 20), through), 60) == order


def test_a_green_bridges_a_tenth_between_its_phases_but_no_more():
    """The first phase ends at 10 s, after 1 s of all-red."""
    assert greens(pair((50, 20), (10.1, 19.9)), 60) == ((50, 89),)
    assert greens(pair((50, 20), (10.5, 19.5)), 60) == ((10.5, 29), (50, 69))
    assert greens(pair((50, 20), (10, 20)), 60, bridges_clearances=False) == ((10, 29), (50, 69))
    assert greens(pair((0, 60), (0, 5))[:1], 60) == ((0, 59),)


@pytest.mark.parametrize(("walk_s", "least_s"), [(30, 35.8), (10, 27.8)])
def test_a_signals_walk_can_only_raise_its_longest_side_phase(walk_s, least_s):
    """Phase 8 clears in 3.6 + 2.2 s, and has a walk of 22 s of its own."""
    found = [phase.min_split_s for phase in main(pedestrian_s=walk_s).phases]
    assert found == pytest.approx([9, 16, 19, 13, 10, 15.5, least_s])


@pytest.mark.parametrize(("walk_s", "least_s"), [(11, 17), (3, 13)])
def test_windows_become_phases_and_the_longest_gap_takes_the_walk(walk_s, least_s):
    """With 2 s of all-red the artery takes 0 to 12, 19 to 32 and 40 to 70 s of 90.

    The first gap would leave 1 s of green before the amber of 4 s, which is too little.
    """
    signal = {"green_s": [[0, 10], [19, 30], [40, 68]], "pedestrian_s": walk_s}
    corridor = plain_corridor(signal, cycle_s=90, amber_s=4, all_red_s=2)
    found = [(p.ring, p.start_s, p.split_s, p.min_split_s) for p in signals_of(corridor)[0].phases]
    assert found[:3] == [(1, 0, 12, 13), (1, 19, 13, 13), (1, 40, 30, 13)]
    assert found[6:] == [(3, 32, 8, 13), (3, 70, 20, least_s)]


def test_a_left_turn_goes_on_its_arrow_or_else_yields_in_the_green():
    """Phases 1 and 2 are the artery's. The arrow, 3, starts 8 s before the green at 5 s."""
    turns = [{"turn": "through"}, {"turn": "left"}, {"turn": "right", "free": True}]
    signal = {
        "green_s": [[5, 30]],
        "left_turn": {"outbound": {"split_s": 8, "order": "lead"}},
        "lane_groups": [{"approach": way, "movements": turns} for way in ("outbound", "inbound")],
        "cross": {"flow_vph": 90},
    }
    [found] = signals_of(plain_corridor(signal, cross={"lanes": 3, "flow_vph": 50}))
    assert times_s(found)[3] == (57, 8)
    assert [
        [(one.protected, one.permitted, one.free) for one in group.movements]
        for group in found.lane_groups[:3]
    ] == [
        [((1,), (), False), ((3,), (), False), ((1,), (), True)],
        [((2,), (), False), ((), (2,), False), ((2,), (), True)],
        [((4,), (), False)],
    ]
    assert found.volumes_vph == ((300, 0, 0), (300, 0, 0), (90,), (90,))
    assert (found.cross_group, found.cross_lanes) == (2, 3)


def test_uncounted_main_movements_share_the_default_flow():
    """The artery's default is 700 an hour, and a side street's 200."""
    groups = lane_groups()
    groups[3]["movements"] = [{"turn": "through", "protected": [6]}]
    groups[6]["movements"] = [{"turn": turn, "protected": [4]} for turn in ("right", "through")]
    found = main(lane_groups=[*groups, groups[3]]).volumes_vph
    assert found[3:] == ((350,), (60,), (150, 50), (0, 200), (350,))


@pytest.mark.parametrize(
    ("order", "wanted_s"), [("lag", {6: (2, 46), 5: (48, 14)}), ("lead", {5: (2, 14), 6: (16, 46)})]
)
def test_a_left_turn_key_moves_stated_starts_too(order, wanted_s):
    """Phases 6 and 5 share the 60 s from 2 s on."""
    rows = phases({6: {"start_s": 2}, 5: {"start_s": 42}, 4: {"split_s": 20}})
    found = times_s(main(phases=rows, left_turn={"outbound": {"split_s": 14, "order": order}}))
    assert {number: found[number] for number in (5, 6)} == wanted_s


@pytest.mark.parametrize(
    ("first", "second", "time_s"),
    [((0, 50), (40, 8), 0), ((40, 8), (0, 50), 0), ((0, 10), (12, 44), 0), ((0, 10), (16, 44), 16)],
)
def test_a_phase_is_taken_in_the_cycle_that_brings_its_middle_nearest(first, second, time_s):
    """In the last row the middles are 33 s apart in a cycle of 60 s, so the second comes first."""
    assert reference_s(pair(first, second), Reference(phases=(1, 2)), 60) == time_s


def test_a_green_window_gives_a_lagging_arrow_and_its_own_lanes():
    """The corridor has one lane each way. A stated side street gets no second one beside it."""
    signal = {"green_s": [[5, 30]], "lanes": {"inbound": 3}, "all_red_s": 2}
    signal["left_turn"] = {"outbound": {"split_s": 8, "order": "lag"}}
    signal["lane_groups"] = [{"approach": "left_side", "movements": [{"turn": "through"}]}]
    [found] = signals_of(plain_corridor(signal))
    assert times_s(found)[3] == (32, 8)
    assert [group.lanes for group in found.lane_groups] == [1, 1, 3]
    assert (found.through_lanes, found.min_cycle_s) == ({"outbound": 1, "inbound": 3}, 0)


def test_a_cross_street_exists_if_it_has_green_even_all_the_time():
    always, never = ({"cross": {"green_s": windows}} for windows in ([[0, 60]], []))
    found = signals_of(plain_corridor(always, never))
    assert [(one.cross_group, len(one.lane_groups)) for one in found] == [(2, 4), (None, 2)]


def test_an_uncounted_turn_bay_has_no_traffic():
    groups = lane_groups()
    del groups[4]["movements"][0]["volume_vph"]
    assert main(lane_groups=groups).volumes_vph[4] == (0,)


def test_a_left_turn_key_has_to_leave_more_than_amber_and_all_red():
    """Phase 6 clears in 5 + 2 s, and shares 60 s with the turn."""
    found = main(left_turn={"outbound": {"split_s": 52.5, "order": "lag"}})
    assert times_s(found)[6] == (84, 7.5)
    with pytest.raises(InputError, match="leaves phase 6 no green"):
        main(left_turn={"outbound": {"split_s": 53, "order": "lag"}})


@pytest.mark.parametrize(
    ("is_locked", "keys", "stays_locked"),
    [(True, {}, True), (True, {"locked": False}, False), (False, {}, False)],
)
def test_a_changed_left_turn_keeps_its_lock_unless_told(is_locked, keys, stays_locked):
    turn = {"split_s": 18, "order": "lag"} | keys
    found = main(order_locked=is_locked, left_turn={"outbound": turn})
    assert found.left_turns["outbound"].locked == stays_locked


def test_a_turn_without_a_phase_replaces_the_phases_and_an_empty_one_does_not(caplog):
    assert main(left_turn=None).has_own_numbers
    assert "an empty left_turn leaves its phases as they are" in caplog.text
    turn = {"outbound": {"split_s": 10, "order": "lag"}}
    assert not main(lane_groups=lane_groups()[1:], left_turn=turn).has_own_numbers


def test_a_cross_flow_without_a_side_street_replaces_the_phases():
    artery = lane_groups()[:4]
    assert not main(lane_groups=artery, cross={"flow_vph": 90}).has_own_numbers
    assert main(lane_groups=artery, red_s=60).cross_group is None


def test_a_phase_may_fill_the_cycle_and_may_have_only_its_clearance():
    rows = [{"id": 1, "split_s": 60.1}, {"id": 2, "ring": 2, "start_s": 9, "split_s": 3}]
    groups = [{"approach": "outbound", "movements": [{"turn": "through", "protected": [1]}]}]
    [found] = signals_of(plain_corridor({"phases": rows, "lane_groups": groups}))
    assert [phase.green_s for phase in found.phases] == [57.1, 0]


def test_the_cross_street_is_the_side_with_most_traffic_for_its_green():
    """Phase 4 has 22.5 s for 210 cars and phase 8 has 37.8 s, so it takes over at 353 cars."""
    groups = lane_groups()
    for through_vph, index in ((295, 6), (310, 5)):
        groups[5]["movements"][0]["volume_vph"] = through_vph
        assert main(lane_groups=groups).cross_group == index


def test_a_left_turn_that_keeps_to_the_corridor_goes_in_its_green():
    groups = [{"approach": "outbound", "movements": [{"turn": "left", "to": "outbound"}]}]
    [found] = signals_of(plain_corridor({"lane_groups": groups}))
    assert found.lane_groups[0].movements[0].protected == (1,)


def test_a_flow_that_no_phase_stops_takes_the_signals_lanes():
    found = main(lane_groups=lane_groups()[:2], flow_vph={"inbound": 300}, lanes={"inbound": 3})
    assert [group.lanes for group in found.lane_groups] == [1, 2, 3]
    assert len(main(lane_groups=lane_groups()[:2]).lane_groups) == 2
