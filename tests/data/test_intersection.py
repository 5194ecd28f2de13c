import pytest
from detailed import detailed_corridor, detailed_data, lane_groups, phases
from helpers import corridor_data, random_corridor

from busband import Corridor, InputError, load_corridor, save_corridor
from busband.street import Street


def edited(index, **keys):
    rows = phases()
    rows[index] |= keys
    return rows


def test_phases_and_lane_groups_answer_as_the_short_form():
    corridor = detailed_corridor()
    signal = corridor.intersections[0]
    assert signal.green_s.model_dump() == {"outbound": ((15, 53),), "inbound": ((20, 53),)}
    assert signal.greens("inbound", 100) == ((20, 53),)
    assert [corridor.flow_of(signal, d) for d in ("outbound", "inbound")] == [600, 500]
    assert (signal.lanes.outbound, signal.pedestrian_s) == (2, 22)
    assert signal.cross.model_dump() == {"flow_vph": 210, "lanes": 1, "green_s": ((70, 98),)}
    assert signal.left_turn.outbound.model_dump() == {
        "split_s": 20,
        "order": "lead",
        "locked": False,
    }
    assert signal.min_cycle_s == 10 + 10 + 27
    assert signal.replace(stop="near").green_s == signal.green_s


def test_only_what_was_stated_is_saved_and_new_keys_say_format_2(tmp_path):
    corridor = detailed_corridor()
    save_corridor(corridor, tmp_path / "a.yaml")
    text = (tmp_path / "a.yaml").read_text()
    assert text.startswith("format: 2\n")
    assert " green_s" not in text
    assert load_corridor(tmp_path / "a.yaml") == corridor
    (tmp_path / "a.yaml").write_text(text.replace("volume_vph: 600", "volume_vph: 900"))
    assert load_corridor(tmp_path / "a.yaml").intersections[0].flow_vph.outbound == 900
    save_corridor(random_corridor(), tmp_path / "b.yaml")
    assert (tmp_path / "b.yaml").read_text().startswith("format: 1\n")


@pytest.mark.parametrize("mode", ["python", "json"])
def test_a_dumped_corridor_keeps_its_phases_in_use(mode):
    corridor = detailed_corridor()
    again = Corridor.model_validate(corridor.model_dump(mode=mode))
    assert Street.of(again).timings == Street.of(corridor).timings


def test_new_phases_give_new_greens():
    corridor = detailed_corridor(1)
    rows = edited(0, split_s=25)
    rows[1]["split_s"] = 30
    other = corridor.replace(intersections=[corridor.intersections[0].replace(phases=rows)])
    assert other.intersections[0].green_s.outbound == ((25, 53),)


def test_a_stated_flow_scales_its_approach():
    groups = Street.of(detailed_corridor(flow_vph={"outbound": 900})).timings[0].lane_groups
    assert [group.flow_vph for group in groups[:4]] == [150, 1200, 80, 500]


def test_stated_greens_replace_the_phases_and_a_file_is_told_so(tmp_path, caplog):
    save_corridor(detailed_corridor(green_s=[[0, 30]]), tmp_path / "a.yaml")
    timing = Street.of(load_corridor(tmp_path / "a.yaml")).timings[0]
    assert timing.greens["outbound"] == ((0, 30),)
    assert "D1: green_s differs from its phases" in caplog.text


@pytest.mark.parametrize(
    ("event", "start"),
    [("first_green", 0), ("last_green", 95), ("amber", 65), ("red", 62), ("end", 60)],
)
def test_the_reference_point_is_local_zero(event, start):
    signal = detailed_corridor(reference={"phases": [2, 6], "event": event}).intersections[0]
    assert signal.greens("outbound", 100) == ((start, start + 38),)


def test_a_movement_stays_green_between_two_of_its_phases():
    groups = lane_groups()
    groups[1]["movements"][0]["protected"] = [1, 2]
    assert detailed_corridor(lane_groups=groups).intersections[0].green_s.outbound == ((0, 53),)


def test_a_left_turn_is_locked_where_lagging_would_set_the_yellow_trap():
    groups = lane_groups()
    groups[2]["movements"][0]["permitted"] = 6
    turns = detailed_corridor(lane_groups=groups).intersections[0].left_turn
    assert (turns.outbound.locked, turns.inbound.locked) == (True, False)


def one_movement(**keys):
    return {"lane_groups": [{"approach": "outbound", "movements": [{"turn": "through"} | keys]}]}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"phases": edited(0, split_s=17)}, "barrier 1 add up to 57 s in ring 1, 55 s in ring 2"),
        ({"cycle_s": 50}, r"\[0\].phases: at D1, the splits add up to 100 s, but the cycle is 50"),
        ({"phases": edited(0, amber_s=14)}, r"phases\[0\].split_s: .* no time beyond its amber"),
        ({"phases": [*phases(), phases()[0]]}, r"phases\[7\].id: .*phase 1 is listed twice"),
        ({"phases": edited(1, start_s=10)}, "phases 1 and 2 of ring 1 overlap"),
        ({"reference": {"phases": 7}}, "reference.phases: at D1, there is no phase 7"),
        (one_movement(protected=9), r"lane_groups\[0\].movements\[0\]: there is no phase 9"),
        (one_movement(), "never has green; name the phases"),
        (one_movement(protected=2, lanes=2), "is more than the 1 of its lane group"),
        (one_movement(protected=2, to="north"), "should be outbound, inbound, left_side"),
        (one_movement(protcted=2), "did you mean 'protected'"),
        ({"lane_groups": []}, "lane_groups: are required"),
        ({"phases": [], "red_s": 30, "control": "actuated"}, "control: needs phases"),
    ],
)
def test_wrong_phases_and_movements_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        detailed_corridor(**keys)


def test_counts_may_stand_beside_a_short_timing():
    data = corridor_data()
    turns = [{"turn": "through", "volume_vph": 400}, {"turn": "left", "volume_vph": 70}]
    data["intersections"][0] |= {
        "red_s": 25,
        "lane_groups": [{"approach": "inbound", "lanes": 2, "movements": turns}],
    }
    street = Street.of(Corridor.checked(data))
    through, left = street.timings[0].lane_groups[0].movements
    assert through.greens == left.greens == ((25, 60),)
    assert (left.to, left.yields_to, through.yields_to) == ("right_side", "outbound", None)
    assert [street.approaches[d][i].flow_vph for d, i in (("outbound", 0), ("inbound", 2))] == [
        500,
        400,
    ]
    assert street.timings[0].cross_flow_vph == 200


def with_lines(**express):
    data = detailed_data()
    del data["bus"]["headway_s"]
    data["bus"]["lines"] = [
        {"name": "1", "entries": ["07:00", "07:20", "07:40"]},
        {"name": "X", "headway_s": 3600, "service": ["07:10", "08:00"]} | express,
    ]
    return Corridor.checked(data)


def test_lines_merge_into_one_timetable_and_keep_their_own_stops(tmp_path):
    corridor = with_lines(skips={"outbound": ["D2"], "inbound": []}, dwell_s=8)
    assert corridor.bus.entries.outbound == ("07:00", "07:10", "07:20", "07:40")
    first, second = Street.of(corridor).approaches["outbound"]
    assert (first.bus_dwells_s, second.bus_dwells_s) == (((20, 8, 20, 20),), ((20, 0, 20, 20),))
    assert (first.dwell_s, second.dwell_s) == (17, 15)
    save_corridor(corridor, tmp_path / "a.yaml")
    assert load_corridor(tmp_path / "a.yaml") == corridor
    plain = corridor.replace(bus=corridor.bus.replace(entries=None, headway_s=1800))
    assert Street.of(plain).approaches["outbound"][1].bus_dwells_s == ((20, 20),)
    with pytest.raises(InputError, match=r"lines\[1\].skips: 'D9' is the name of no"):
        with_lines(skips=["D9"])


def test_times_on_later_days_need_format_2():
    corridor = random_corridor()
    later = corridor.replace(bus=corridor.bus.replace(entries=["3:00:01:05", "2:07:00:00"]))
    assert later.bus.entries_s("inbound") == (2 * 86400 + 25200, 3 * 86400 + 65)
    assert (corridor.format, later.format) == (1, 2)
