"""A key of the short form beside phases and lane groups is applied to them.

Expected values are worked by hand from the signal in `detailed.py`.
"""

import pytest
from detailed import detailed_corridor, detailed_data, lane_groups, phases
from helpers import plain_corridor

from busband import Corridor, InputError, load_corridor, save_corridor
from busband.street import Street
from busband.studies.sweeps import varied

SPLITS_S = {1: (0, 15), 2: (15, 40), 5: (0, 20), 6: (20, 35), 3: (55, 15), 4: (70, 30), 8: (55, 45)}
VOLUMES_VPH = [[100], [600, 200], [80], [500], [60], [150, 50], [120, 90]]
LANES = [1, 2, 1, 2, 1, 1, 1]


def with_first(corridor, signal):
    return corridor.replace(intersections=[signal, *corridor.intersections[1:]])


def by_replace(**keys):
    corridor = detailed_corridor()
    return with_first(corridor, corridor.intersections[0].replace(**keys))


def by_dump(**keys):
    dump = detailed_corridor().model_dump(mode="json")
    dump["intersections"][0] |= keys
    return Corridor.checked(dump)


@pytest.fixture(params=[by_replace, detailed_corridor, by_dump], ids=["replace", "file", "dump"])
def stating(request, tmp_path):
    """States keys on the first signal, and returns its timing, which saving must not change."""

    def timing(**keys):
        corridor = request.param(**keys)
        save_corridor(corridor, tmp_path / "saved.yaml")
        timings = Street.of(corridor).timings
        assert Street.of(load_corridor(tmp_path / "saved.yaml")).timings == timings
        assert Street.of(Corridor.checked(corridor.model_dump())).timings == timings
        return timings[0]

    return timing


def splits_s(timing):
    return {phase.id: (phase.start_s, phase.split_s) for phase in timing.controller.phases}


def volumes_vph(timing):
    return [[movement.volume_vph for movement in group.movements] for group in timing.lane_groups]


def lanes(timing):
    return [group.lanes for group in timing.lane_groups]


def test_lanes_change_the_through_group_and_nothing_else(stating):
    timing = stating(lanes=3)
    assert lanes(timing) == [1, 3, 1, 3, 1, 1, 1]
    assert (splits_s(timing), volumes_vph(timing)) == (SPLITS_S, VOLUMES_VPH)


def test_a_flow_scales_its_approach_with_its_turns(stating):
    timing = stating(flow_vph={"outbound": 900})
    assert volumes_vph(timing) == [[150], [900, 300], *VOLUMES_VPH[2:]]
    assert (splits_s(timing), lanes(timing)) == (SPLITS_S, LANES)


def test_the_cross_street_changes_every_side_street(stating):
    timing = stating(cross={"flow_vph": 420, "lanes": 2})
    assert volumes_vph(timing) == [*VOLUMES_VPH[:4], [126], [315, 105], [240, 180]]
    assert (splits_s(timing), lanes(timing)) == (SPLITS_S, [1, 2, 1, 2, 1, 2, 2])


@pytest.mark.parametrize(
    ("turn", "moved"),
    [
        ({"split_s": 25, "order": "lead"}, {5: (0, 25), 6: (25, 30)}),
        ({"split_s": 12, "order": "lag"}, {6: (0, 43), 5: (43, 12)}),
    ],
)
def test_a_left_turn_changes_its_phase_and_the_facing_one(stating, turn, moved, caplog):
    timing = stating(left_turn={"outbound": turn})
    assert (splits_s(timing), volumes_vph(timing)) == (SPLITS_S | moved, VOLUMES_VPH)
    assert caplog.messages == ["D1: its phases 5 and 6 are changed to match its left_turn"]


def test_a_left_turn_that_leaves_no_green_is_refused(stating):
    with pytest.raises(
        InputError, match="left_turn: at D1, a split of 51 s leaves phase 6 no green"
    ):
        stating(left_turn={"outbound": {"split_s": 51, "order": "lead"}})


@pytest.mark.parametrize(
    ("keys", "outbound", "cross"),
    [
        ({"green_s": [[20, 45]]}, (20, 45), (70, 98)),
        ({"red_s": 75}, (75, 100), (70, 98)),
        ({"cross": {"green_s": [[60, 90]]}}, (15, 53), (60, 90)),
    ],
)
def test_other_greens_replace_the_phases_and_keep_the_traffic(
    stating, keys, outbound, cross, caplog
):
    timing = stating(**keys)
    assert (timing.greens["outbound"], timing.cross_greens) == ((outbound,), (cross,))
    assert (volumes_vph(timing), lanes(timing)) == (VOLUMES_VPH, LANES)
    [warning] = caplog.messages
    assert "differs from its phases, so it replaces them" in warning


def test_an_amber_reaches_the_phases_that_state_none(stating):
    timing = stating(amber_s=4.5)
    assert {phase.amber_s for phase in timing.controller.phases} == {4.5}
    assert (splits_s(timing), volumes_vph(timing)) == (SPLITS_S, VOLUMES_VPH)


def test_an_amber_that_a_phase_overrules_is_named(caplog):
    rows = phases()
    rows[1]["amber_s"] = 4
    detailed_corridor(phases=rows).intersections[0].replace(amber_s=5)
    assert "does not hold for the phases that state their own amber_s (2)" in caplog.text


def test_a_flow_that_no_phase_stops_gets_a_lane_group():
    groups = [group for group in lane_groups() if group["approach"] != "inbound"]
    timing = Street.of(detailed_corridor(lane_groups=groups, flow_vph={"inbound": 300})).timings[0]
    [(group, movement)] = timing.along("inbound")
    assert (group.lanes, movement.volume_vph, movement.greens) == (2, 300, ((0, 100),))


def test_what_is_replaced_last_holds():
    corridor = detailed_corridor()
    wide = corridor.intersections[0].replace(lanes=3)
    assert wide.lane_groups[1].lanes == 3
    narrow = with_first(corridor, wide.replace(lane_groups=lane_groups()))
    assert lanes(Street.of(narrow).timings[0]) == LANES

    short = plain_corridor({"flow_vph": 50}, cycle_s=100, all_red_s=2)
    phased = short.intersections[0].replace(phases=phases(), lane_groups=lane_groups())
    timing = Street.of(with_first(short, phased)).timings[0]
    assert (splits_s(timing), volumes_vph(timing)) == (SPLITS_S, VOLUMES_VPH)


def test_a_dump_whose_lane_groups_were_edited_says_which_key_undid_that(caplog):
    dump = detailed_corridor().model_dump(mode="json")
    dump["intersections"][0]["lane_groups"][1]["movements"][0]["volume_vph"] = 900
    assert Corridor.checked(dump).intersections[0].flow_vph.outbound == 600
    assert caplog.messages == ["D1: its lane groups are changed to match its flow_vph"]


def test_a_sweep_of_the_flow_keeps_the_phases_and_warns_of_nothing(caplog):
    timing = Street.of(varied(Corridor.checked(detailed_data()), "car_flow", "1.5")).timings[0]
    assert volumes_vph(timing) == [[150], [900, 300], [120], [750], *VOLUMES_VPH[4:]]
    assert (splits_s(timing), caplog.messages) == (SPLITS_S, [])
