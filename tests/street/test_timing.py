"""A signal under a plan, worked by hand from `uneven.py`."""

import pytest
from detailed import lane_groups
from helpers import plain_corridor
from street.uneven import controller_of, phases, street_of, times_s, uneven_corridor

from busband import InputError
from busband.street.controller import retime
from busband.street.numbering import numbered_rings, serves_all_side_streets
from busband.street.timing import shortest_cycle_s


def test_a_new_cycle_and_both_orders_of_left_turns():
    """Every time grows by a fifth. Then 2 starts where 1 did, and 5 where 6 did."""
    turns = {"outbound": ["lead", "lag"], "inbound": ["lag", None]}
    main, half = street_of(uneven_corridor(), 120, left_turns=turns).timings
    assert times_s(main.controller) == {
        **{2: (100.8, 52.8), 1: (33.6, 19.2), 3: (52.8, 18), 4: (70.8, 30)},
        **{5: (100.8, 24), 6: (4.8, 48), 8: (52.8, 48)},
    }
    assert [main.left_order(way) for way in turns] == ["lead", "lag"]
    assert times_s(half.controller) == {1: (0, 36), 2: (0, 24), 3: (24, 12), 4: (36, 24)}
    assert half.greens == {"outbound": ((0, 34),), "inbound": ((0, 22),)}
    assert (half.cycle_s, half.cross_greens, half.left_order("inbound")) == (60, ((36, 58),), None)


def test_the_shortest_cycle_of_a_signal_that_runs_twice_is_doubled():
    """With 3 s of green the turn needs 9 s of its 10, and the walk 16 s of 20: 0.9 x 50 s."""
    for stated_s, wanted_s in ((None, 90), (47, 94), (55, 100)):
        corridor = uneven_corridor(half={"min_green_s": 3, "min_cycle_s": stated_s})
        assert shortest_cycle_s(corridor, corridor.intersections[1]) == pytest.approx(wanted_s)
    assert street_of(uneven_corridor()).timings[1].controller.shortest_cycle_s == 50


def test_a_split_below_its_minimum_stays_and_below_the_shortest_cycle_all_give_way():
    """Phase 1 keeps its 10 s, and phase 2 goes down to 20 s. At 24 s both lose a fifth."""
    controller = controller_of((1, 1, 1, 0, 10, 12), (2, 1, 1, 10, 50, 20))
    assert controller.shortest_cycle_s == pytest.approx(30)
    assert times_s(retime(controller, 45, 0)) == {1: (0, 10), 2: (10, 35)}
    assert times_s(retime(controller, 24, 0)) == {1: (0, 8), 2: (8, 16)}
    with pytest.raises(InputError, match="12 s leaves no green"):
        retime(controller, 12, 0)  # Phase 1 has 4 s, which its amber and all-red take.


def test_idle_time_scales_and_a_share_needs_only_to_outlast_its_all_red():
    controller = controller_of((1, 1, 1, 50, 30, 20))
    assert times_s(retime(controller, 30, 0)) == {1: (23.333333, 20)}
    assert controller.shortest_cycle_s == pytest.approx(20)
    shares = controller_of((1, 1, 1, 50, 30, 20), splits_keep_shares=True)
    assert times_s(retime(shares, 6, 0)) == {1: (5, 3)}
    with pytest.raises(InputError, match="leaves no green"):
        retime(shares, 2, 0)


@pytest.mark.parametrize(
    ("today", "decisions", "planned"),
    [
        ("actuated", {}, "actuated"),
        ("actuated", {"offsets_s": [90, 12]}, "coordinated"),
        ("fixed", {"offsets_s": [90, 12]}, "fixed"),
        ("coordinated", {"priority": [{}, None]}, "fixed"),
    ],
)
def test_an_offset_needs_coordination_and_priority_fixed_time(today, decisions, planned):
    timing = street_of(uneven_corridor({"control": today}), **decisions).timings[0]
    assert (timing.controller.control, timing.today.control) == (planned, today)


def test_the_coordinated_phases_are_the_references_or_the_longest_through_ones():
    def coordinated(**keys):
        return street_of(uneven_corridor(keys)).timings[0].coordinated_phases

    groups = lane_groups()
    groups[1]["movements"][0] |= {"protected": [1], "permitted": [2]}
    assert coordinated(reference={"phases": [4]}) == {4}
    assert coordinated(reference=None, lane_groups=groups) == {2, 6}
    assert coordinated(reference=None, lane_groups=groups[4:]) == {2}


def test_peak_rates_speeds_and_yielding_of_the_lane_groups():
    """The right side's 120 + 90 cars peak at 120 / 0.8 + 90 = 240 an hour."""
    groups = lane_groups()
    groups[6]["movements"][0]["peak_hour_factor"] = 0.8
    groups[6] |= {"saturation_vphpl": 1600, "speed_mps": 9}
    groups[0]["movements"][0]["permitted"] = [2]
    groups[1]["movements"][1] |= {"protected": [], "permitted": [2]}
    groups[4]["movements"][0] |= {"protected": [], "free": True}
    main, half = street_of(uneven_corridor({"lane_groups": groups})).timings
    side = main.lane_groups[6]
    assert (side.volume_vph, side.flow_vph, side.flow_ratio) == (210, 240, 0.15)
    assert (main.cross_flow_vph, main.cross_saturation_vphpl) == (210, 1600 * 210 / 240)
    assert main.cross_greens == ((59, 81.5),)
    assert [group.speed_mps for group in main.lane_groups] == [None] * 4 + [12, 12, 9]
    movements = [movement for group in main.lane_groups for movement in group.movements]
    assert {one.number: one.yields_to for one in movements if one.yields_to} == {
        0: "inbound",
        5: "right_side",
    }
    assert (movements[0].protected, movements[0].permitted) == ((5,), (2,))
    assert movements[5].greens == ((0, 100),)
    assert (main.side_streets_are_alike, half.side_streets_are_alike) == (False, True)


def test_buses_with_a_movement_of_their_own_have_its_greens():
    movement = {"turn": "through", "protected": [5], "buses_only": True}
    groups = [*lane_groups(), {"approach": "outbound", "movements": [movement]}]
    main = street_of(uneven_corridor({"lane_groups": groups})).timings[0]
    assert main.greens == {"outbound": ((0, 42.7),), "inbound": ((84, 122),)}
    assert main.bus_greens == {"outbound": ((24, 42.2),), "inbound": ((84, 122),)}
    assert main.bus_phases == {"outbound": (5,), "inbound": (6,)}
    assert [movement.volume_vph for _, movement in main.along("outbound")] == [600]


def test_a_new_cycle_drops_the_longest_green_and_todays_keeps_it():
    corridor = uneven_corridor({"phases": phases({2: {"max_green_s": 50}})})
    found = [street_of(corridor, cycle_s).timings[0].controller for cycle_s in (100, 101)]
    assert [controller.phase(2).max_green_s for controller in found] == [50, None]


@pytest.mark.parametrize(
    ("keys", "starts_s"),
    [
        (
            {"green_s": [[0, 15], [30, 45]]},
            {1: {2: 0, 10: 30, 4: 15, 12: 45}, 2: {6: 0, 14: 30, 8: 15, 16: 45}},
        ),
        # The side streets' 40 s do not fit beside the artery's 30 s.
        (
            {"green_s": [[0, 30]], "cross": {"green_s": [[20, 60]]}},
            {1: {2: 0}, 2: {6: 0}, 3: {4: 20}},
        ),
        ({"green_s": [[0, 60]], "cross": {"green_s": [[20, 40]]}}, {3: {4: 20}}),
    ],
)
def test_greens_get_the_usual_phase_numbers(keys, starts_s):
    rings = numbered_rings(street_of(plain_corridor(keys)).timings[0])
    found = {ring: {n: phase.start_s for n, phase in rings[ring].items()} for ring in rings}
    assert found == starts_s


def test_a_phase_that_has_no_green_today_is_no_reason_to_refuse_a_cycle():
    controller = controller_of((1, 1, 1, 0, 4, 9), (2, 1, 1, 4, 56, 9))
    assert times_s(retime(controller, 50, 0)) == {1: (0, 4), 2: (4, 46)}


def test_a_signal_on_an_unrelated_cycle_runs_once_in_a_common_one():
    """Its walk needs 16 s of the 40 s that it has, and its left turn 9 s of 10: 0.9 x 70 s."""
    corridor = uneven_corridor(half={"cycle_s": 70, "min_green_s": 3})
    assert shortest_cycle_s(corridor, corridor.intersections[1]) == pytest.approx(63)
    assert street_of(corridor, 120).timings[1].cycle_s == 120


def test_a_busway_a_missing_direction_and_a_free_lane():
    groups = lane_groups()[:2]
    groups[1]["movements"][0]["buses_only"] = True
    main = street_of(uneven_corridor({"lane_groups": groups, "reference": None})).timings[0]
    assert [movement.buses_only for _, movement in main.along("outbound")] == [True]
    assert (main.greens["inbound"], main.cross_flow_vph) == (((0, 100),), 0)
    free = {"approach": "inbound", "movements": [{"turn": "through", "free": True}]}
    main = street_of(uneven_corridor({"lane_groups": [*lane_groups(), free]})).timings[0]
    assert main.greens["inbound"] == ((0, 100),)


def test_side_streets_are_alike_whatever_the_artery_carries():
    assert (
        street_of(uneven_corridor(half={"flow_vph": {"inbound": 9}}))
        .timings[1]
        .side_streets_are_alike
    )


def test_the_longest_through_phase_is_coordinated_though_the_other_ring_has_a_longer_one():
    groups = [lane_groups()[3]]
    timing = street_of(uneven_corridor({"lane_groups": groups, "reference": None})).timings[0]
    assert timing.coordinated_phases == {6}


def test_a_stated_third_ring_is_no_side_street_of_the_short_form():
    timing = street_of(uneven_corridor({"phases": phases({8: {"ring": 3}})})).timings[0]
    assert not serves_all_side_streets(timing, timing.controller.phase(8))


@pytest.mark.parametrize("approach", ["outbound", "left_side"])
def test_a_plans_splits_do_not_change_which_phase_is_coordinated(approach):
    groups = [{"approach": approach, "movements": [{"turn": "through", "protected": [1, 2]}]}]
    rows = [{"id": 1, "split_s": 40}, {"id": 2, "split_s": 20}]
    splits = [{"id": 1, "start_s": 0, "split_s": 20}, {"id": 2, "start_s": 20, "split_s": 40}]
    street = street_of(plain_corridor({"phases": rows, "lane_groups": groups}), splits=[splits])
    assert street.timings[0].coordinated_phases == {1}
