"""A replay must notice when SUMO runs something other than the plan."""

import pytest
from helpers import random_corridor
from plain_runs import replay_traffic
from scenarios import bus_scenario, read

import busband
from busband import BusbandError, Plan
from busband.sumo.generated.network import STOPS_FILE, build_network
from busband.sumo.scenario import changes, retiming


def test_lights_that_are_two_seconds_late_fail_the_replay(tmp_path, monkeypatch):
    corridor, write = read(bus_scenario(tmp_path)), retiming.fixed_program

    def late(*arguments):
        logic = write(*arguments)
        logic.set("offset", str(float(logic.get("offset")) + 2 * (logic.get("id") == "2")))
        return logic

    monkeypatch.setattr(retiming, "fixed_program", late)
    with pytest.raises(BusbandError, match=r"did not run the plan: at Side 2 .*unlike the plan's"):
        replay_traffic(corridor, Plan.today(corridor).replace(offsets_s=(0, 30, 5)), seeds=1)


def test_a_program_that_never_takes_over_fails_the_replay(tmp_path, monkeypatch):
    corridor = read(bus_scenario(tmp_path))
    monkeypatch.setattr(retiming, "_takeover_wauts", lambda _, logics, __: logics.clear() or [])
    with pytest.raises(BusbandError, match="program 0 ran at 0 s, not busband"):
        replay_traffic(corridor, Plan.today(corridor).replace(offsets_s=(0, 30, 5)), seeds=1)


def test_a_stop_that_stayed_where_it_was_fails_the_replay(tmp_path, monkeypatch):
    corridor = read(bus_scenario(tmp_path))
    monkeypatch.setattr(changes, "_move_stops", lambda *_: None)
    stops = {"outbound": ("none", "far", "none"), "inbound": ("none", "far", "none")}
    with pytest.raises(BusbandError, match="outbound buses halted on lane e1_0, not on the far"):
        replay_traffic(corridor, Plan.today(corridor).replace(stops=stops), seeds=1)


def test_a_reused_network_with_other_stops_fails_the_replay(tmp_path):
    corridor = random_corridor(signals=1)
    build_network(corridor, tmp_path)
    stops = tmp_path / STOPS_FILE
    swapped = (
        stops.read_text().replace("_near", "_x").replace("_far", "_near").replace("_x", "_far")
    )
    stops.write_text(swapped)
    with pytest.raises(BusbandError, match=r"at S1, outbound buses halted .* not on the"):
        busband.simulate(corridor, model="ideal", network=tmp_path)
