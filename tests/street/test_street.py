import pytest
from detailed import detailed_corridor
from helpers import corridor_data, random_corridor

import busband
from busband import Corridor, InputError, Plan
from busband.street import Street
from busband.street.timing import shortest_cycle_s


def with_signal(index=1, **keys):
    data = corridor_data()
    if "green_s" in keys:
        del data["intersections"][index]["red_s"]
    data["intersections"][index] |= keys
    return Corridor.checked(data, "a.yaml")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"red_s": 70}, r"a.yaml: intersections\[1\].red_s: at S2, red of 70 s leaves no green"),
        ({"red_s": float("nan")}, r"intersections\[1\].red_s: should be a finite number"),
        ({"red_s": True}, "not true or false"),
        ({"postion_m": 3}, "postion_m: unknown key; did you mean 'position_m'"),
        ({"stop": {"outbond": "near"}}, "stop.outbond: unknown key; did you mean 'outbound'"),
        ({"position_m": -5}, "position_m: out of order"),
        ({"green_s": [[10, 70]]}, "beyond the 60 s cycle"),
        ({"green_s": []}, "never has green"),
        ({"join_vph": 900}, "join_vph: at S2, is more than"),
    ],
)
def test_a_wrong_signal_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        with_signal(**keys)


def test_a_value_for_one_direction_leaves_the_other_at_its_default():
    signal = with_signal(stop={"inbound": "near"}, dwell_s={"inbound": 5}).intersections[1]
    assert (signal.stop.outbound, signal.dwell_s.outbound) == ("none", None)


def test_a_headway_fills_the_service_period():
    data = corridor_data()
    data["bus"] = {"speed_mps": 11, "dwell_s": 20, "headway_s": 900, "service": ["6:00", "7:00"]}
    assert Corridor.checked(data).bus.entries_s("inbound") == (21600, 22500, 23400, 24300)


def test_link_values_belong_to_the_link_that_arrives():
    street = Street.of(with_signal(car_speed_mps={"outbound": 9, "inbound": 20}, flow_vph=800))
    assert [a.car_speed_mps for a in street.approaches["outbound"]] == [14, 9, 14]
    assert [a.signal for a in street.approaches["inbound"]] == [2, 1, 0]
    assert [a.join_vph for a in street.approaches["inbound"]] == [0, 300, 0]
    assert street.staying("inbound", 2) == pytest.approx(500 / 800)


def test_splits_scale_and_the_all_red_keeps_its_seconds():
    corridor = with_signal(green_s=[[10, 38]], all_red_s=2)
    timing = Street.of(corridor, Plan.today(corridor, 90)).timings[1]
    assert timing.greens["outbound"] == ((15, 58),)
    assert timing.cross_greens == ((60, 103),)


def test_the_shortest_cycle_keeps_the_pedestrian_time():
    corridor = with_signal(red_s=30, pedestrian_s=22)
    assert shortest_cycle_s(corridor, corridor.intersections[1]) == pytest.approx(60 * 25 / 30)


def test_a_lagging_left_turn_starts_the_opposing_green_earlier():
    corridor = with_signal(
        green_s={"outbound": [[0, 40]], "inbound": [[12, 40]]},
        left_turn={"outbound": {"split_s": 12, "order": "lead"}},
    )
    orders = {"outbound": [None, "lag", None], "inbound": [None] * 3}
    timing = Street.of(corridor, Plan.today(corridor).replace(left_turns=orders)).timings[1]
    assert timing.greens == {"outbound": ((0, 40),), "inbound": ((0, 28),)}
    assert timing.cross_greens == ((40, 60),)


@pytest.mark.parametrize("model", ["ideal", "traffic"])
def test_unrelated_cycles_are_named_with_the_way_out(model):
    with pytest.raises(InputError, match=r"S2 \(75 s\).*--cycle 75"):
        busband.solve(with_signal(cycle_s=75), model=model)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"offsets_s": [0, 1]}, "offsets_s: has 2 values, but Random 0 needs 3"),
        ({"stops": ["near", "none", "far"]}, r"stops.outbound\[1\].*cannot add or remove"),
        ({"left_turns": ["lead", None, None]}, "S1 has no protected left turn"),
    ],
)
def test_a_plan_for_another_corridor_is_refused(change, message):
    corridor = random_corridor()
    with pytest.raises(InputError, match=message):
        Street.of(corridor, Plan.today(corridor).replace(**change))


def test_signals_on_one_controller_shift_together():
    data = corridor_data()
    for signal in data["intersections"][1:]:
        signal |= {"controller": "7", "offset_s": 5}
    corridor = Corridor.checked(data)
    Street.of(corridor, Plan.today(corridor).replace(offsets_s=[0, 9, 69]))
    with pytest.raises(InputError, match="S3 shares controller 7"):
        Street.of(corridor, Plan.today(corridor).replace(offsets_s=[0, 9, 10]))


def test_turns_that_share_the_through_lanes_load_them():
    first, second = Street.of(detailed_corridor()).approaches["outbound"]
    assert first.flow_vph / (first.lanes * first.saturation_vphpl) == (600 + 200) / (2 * 1600)
    assert second.join_vph == pytest.approx(600 * (60 + 90) / (600 + 60 + 90))


def test_a_stop_keeps_its_stated_place_until_it_moves():
    corridor = detailed_corridor(stop_m={"outbound": 220})
    approach = Street.of(corridor).approaches["outbound"][0]
    assert (approach.far_m, approach.near_m) == (220, 10)


@pytest.mark.parametrize(
    ("order", "start_s", "cross"), [("lead", 0, (44, 58)), ("lag", 44, (56, 70))]
)
def test_a_left_turn_runs_beside_the_facing_green_and_its_all_red(order, start_s, cross):
    left_turn = {"outbound": {"split_s": 12, "order": order}}
    timing = Street.of(with_signal(green_s=[[12, 42]], all_red_s=2, left_turn=left_turn)).timings[1]
    [(left, _)] = timing.turns["outbound"]
    assert (timing.controller.phase(left).start_s, timing.cross_greens) == (start_s, (cross,))


def test_the_shortest_cycle_keeps_the_all_red_after_the_pedestrian_time():
    # The side street has the 28 s from the end of the artery's all-red, and needs 20 + 3 + 2 s.
    corridor = with_signal(red_s=30, pedestrian_s=20, all_red_s=2)
    assert shortest_cycle_s(corridor, corridor.intersections[1]) == pytest.approx(60 * 25 / 28)


def test_priority_takes_no_time_that_pedestrians_need():
    # The side street's 30 s hold a walk of 23 s and an amber of 3 s, which leaves 4 s to give.
    corridor = with_signal(red_s=30, pedestrian_s=23)
    plan = Plan.today(corridor).replace(priority=[None, {}, None])
    grants = Street.of(corridor, plan).timings[1].priority
    assert (grants.extension_s, grants.early_s) == (4, 4)
