"""Links and stops as each direction meets them, worked by hand."""

import pytest
from detailed import lane_groups
from helpers import plain_corridor
from street.uneven import street_of, uneven_corridor

MIDBLOCK = [
    {"position_m": 330, "dwell_s": 7, "direction": "outbound"},
    {"position_m": 150, "dwell_s": 11},
]


def corridor():
    """Outbound stop lines are at 0, 400 and 460 m, and inbound ones at 480, 420 and 20 m."""
    return plain_corridor(
        {"position_m": {"outbound": 0, "inbound": 20}, "stop": "far", "berths": {"inbound": 3}},
        {"position_m": {"outbound": 400, "inbound": 420}, "stop": "near", "dwell_s": 13}
        | {"bus_speed_mps": {"outbound": 8}, "friction_s": {"inbound": 2}},
        {"position_m": {"outbound": 460, "inbound": 480}, "stop": {"inbound": "far"}}
        | {"stop_m": {"inbound": 58}},
        bus={"near_stop_m": 30, "far_stop_m": 45, "berths": 2},
        midblock_stops=MIDBLOCK,
    )


def column(street, direction, key):
    return [getattr(approach, key) for approach in street.approaches[direction]]


@pytest.mark.parametrize(
    ("key", "outbound", "inbound"),
    [
        ("length_m", [100, 400, 60], [100, 60, 400]),
        # On the 60 m link a usual stop stays within 27 m, and the stated one within 54 m.
        ("near_m", [30, 30, 27], [30, 27, 30]),
        ("far_m", [45, 27, 45], [54, 45, 45]),
        ("dwell_s", [20, 13, 0], [20, 13, 20]),
        ("bus_dwells_s", [((20,),), ((13,), (11,), (7,)), ((0,),)], None),
        ("berths", [2, 2, 2], [2, 2, 3]),
        ("friction_s", [0, 0, 0], [0, 2, 0]),
        ("midblock", [(), ((150, 11), (330, 7)), ()], [(), (), ((270, 11),)]),
        ("bus_time_s", [10, 400 / 8 + 18, 6], [10, 6, 40 + 11]),
        ("detection_m", [0, 0, 0], [0, 0, 0]),
    ],
)
def test_each_direction_has_its_own_links_and_stops(key, outbound, inbound):
    street = street_of(corridor())
    assert column(street, "outbound", key) == outbound
    assert inbound is None or column(street, "inbound", key) == inbound


def test_stops_lie_before_or_past_the_line_in_the_direction_of_travel():
    outbound, inbound = street_of(corridor()).approaches.values()
    assert [one.stop_position_m("outbound") for one in outbound[:2]] == [45, 370]
    assert [one.stop_position_m("inbound") for one in inbound] == [426, 447, -25]
    assert outbound[1].midblock_positions_m("outbound") == [150, 330]
    assert inbound[2].midblock_positions_m("inbound") == [150]


def test_a_plans_speeds_are_listed_by_link_in_outbound_order():
    speeds = {"outbound": [16, 12], "inbound": [20, 15]}
    street = street_of(corridor(), car_speeds_mps=speeds, bus_speeds_mps=[5, 12])
    assert column(street, "outbound", "car_time_s") == [100 / 14, 25, 5]
    assert column(street, "inbound", "car_time_s") == [100 / 14, 4, 20]
    assert column(street, "outbound", "bus_slowing_s") == [0, 80 - 50, 5 - 6]


def test_detection_starts_a_metre_past_the_last_place_where_buses_stand():
    """A bus at 10 m/s is wanted (6 + 2) x 10 m out.

    Outbound, S2 has 70 m after the mid-block stop, of which 30 m are past its own stop. Inbound
    it has 6 m after the far-side stop.
    """
    street = street_of(corridor(), priority=[{"extension_s": 6}, {}, {"detection_m": 25}])
    assert column(street, "outbound", "detection_m") == [80, 69, 25]
    assert column(street, "outbound", "zone_m") == [80, 29, 25]
    assert column(street, "inbound", "detection_m") == [25, 5, 80]
    far_out = street_of(plain_corridor({}, {}, bus={}), priority=[{"detection_m": 900}] * 2)
    assert column(far_out, "outbound", "detection_m") == [99, 399]


def test_joining_cars_are_at_least_the_rise_in_flow_and_get_a_lane_for_every_200():
    signals = [{}, {"flow_vph": 550, "join_vph": 100}, {"join_vph": 150}, {"flow_vph": 1200}]
    street = street_of(plain_corridor(*signals, car={"lanes": 3}))
    assert column(street, "outbound", "join_vph") == [0, 250, 150, 900]
    assert column(street, "outbound", "join_lanes") == [1, 2, 1, 3]


def test_the_busiest_through_lanes_set_the_saturation_flow_and_turns_the_joining_share():
    """Outbound, 600 + 300 cars use 3 lanes, and the busier group is loaded to 800 / 3200.

    Beside those 900, 60 + 90 turn in. The buses' own movement does not count.
    """
    through = {"turn": "through", "protected": [2]}
    more = [through | {"volume_vph": 300}], [through | {"volume_vph": 40, "buses_only": True}]
    groups = lane_groups() + [{"approach": "outbound", "movements": rows} for rows in more]
    street = street_of(uneven_corridor({"lane_groups": groups}))
    first, second = street.approaches["outbound"]
    assert first.saturation_vphpl == 900 / 3 / 0.25
    assert second.join_vph == pytest.approx(700 * 150 / 1050)


def test_lanes_without_traffic_keep_their_own_saturation_flow():
    groups = lane_groups()[:2]
    groups[1]["movements"][0]["volume_vph"] = 0
    street = street_of(uneven_corridor({"lane_groups": groups}))
    assert column(street, "outbound", "saturation_vphpl")[0] == 1600
    assert column(street, "inbound", "saturation_vphpl")[1] == 2000


def test_dwells_without_buses_and_without_a_stop():
    street = street_of(plain_corridor({"stop": "far", "dwell_s": 9}, {"stop": "far"}))
    assert column(street, "outbound", "dwell_s") == [9, 0]
    assert column(street, "outbound", "berths") == [1, 1]
    street = street_of(plain_corridor({}, bus={"entries": ["07:00", "07:10"]}))
    assert column(street, "outbound", "bus_dwells_s") == [((0, 0),)]
