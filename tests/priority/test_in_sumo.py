"""Priority from the exported file in plain `sumo`, judged by SUMO's own signal log."""

import random
from itertools import groupby, pairwise
from xml.etree import ElementTree

import pytest
import scenarios
from helpers import plain_corridor, random_corridor
from plain_runs import replay_traffic, rest_slow

import busband
from busband import Plan
from busband.optimize.levers import with_priority
from busband.sumo.generated.network import NET_FILE, STOPS_FILE, build_network
from busband.sumo.tools import run_tool


def lights(folder, corridor, plan, buses=(), begin=0, end=1500, step=0.5):
    """By signal, the time and state of each change. `buses` are departures and directions."""
    if not (folder / NET_FILE).exists():
        build_network(corridor, folder)
    busband.export_plan(corridor, plan, to="sumo", output=folder / "plan.xml", force=True)
    event = '<timedEvent type="SaveTLSSwitchStates" dest="lights.xml"/>'
    scenarios.write(folder / "log.xml", "additional", event)
    rows = (
        f'<vehicle id="{k}" type="bus" route="busband_{way}" depart="{time}" departLane="best" '
        'departSpeed="max"/>'
        for k, (time, way) in enumerate(sorted(buses))
    )
    kind = '<vType id="bus" vClass="bus" sigma="0" speedDev="0" maxSpeed="10"/>'
    scenarios.write(folder / "buses.xml", "routes", kind + "".join(rows))
    files = ["-n", NET_FILE, "-a", f"{STOPS_FILE},plan.xml,log.xml", "-r", "buses.xml"]
    run_tool("sumo", [*files, f"--begin={begin}", f"--end={end}", f"--step-length={step}"], folder)
    found = {}
    for row in ElementTree.parse(folder / "lights.xml").getroot():
        found.setdefault(row.get("id"), []).append((float(row.get("time")), row.get("state")))
    return {k: [next(run) for _, run in groupby(own, lambda s: s[1])] for k, own in found.items()}


def spells(changes, link):
    """The letter, start and length of each whole spell of a link."""
    runs = groupby(changes, lambda change: change[1][link].replace("g", "G"))
    starts = [(letter, next(run)[0]) for letter, run in runs][1:]
    return [(letter, start, end - start) for (letter, start), (_, end) in pairwise(starts)]


def random_street(seed):
    rng, corridor = random.Random(seed), random_corridor(seed, 3, cycle=90)
    rule = {key: rng.randint(4, 25) for key in ("extension_s", "early_green_s")}
    rule["lockout_s"] = rng.choice([0, 60, 200])
    left = {"split_s": 12, "order": rng.choice(["lead", "lag"])}
    signals = list(corridor.intersections)
    signals[1] = signals[1].replace(green_s=[[50, 90]], red_s=None, left_turn=left)
    signals[2] = signals[2].replace(red_s={"outbound": 38, "inbound": 45})
    keys = {"priority": rule, "all_red_s": rng.choice([0, 2]), "intersections": signals}
    corridor = corridor.replace(
        **keys, bus=corridor.bus.replace(lane=rng.choice(["mixed", "exclusive"]))
    )
    plan = Plan.today(corridor).replace(offsets_s=[0, rng.randrange(90), rng.randrange(90)])
    return rng, corridor, plan


@pytest.mark.parametrize("seed", rest_slow(range(6)))
def test_with_no_bus_the_lights_are_those_of_the_plan_without_priority(tmp_path, seed):
    rng, corridor, plan = random_street(seed)
    keys = {
        "begin": (begin := rng.randrange(30000)),
        "end": begin + 600,
        "step": rng.choice([0.5, 1]),
    }
    equipped = with_priority(corridor, plan)
    assert sum(map(bool, equipped.priority)) >= 2
    assert lights(tmp_path, corridor, equipped, **keys) == lights(tmp_path, corridor, plan, **keys)


@pytest.mark.parametrize("seed", rest_slow(range(6)))
def test_no_minimum_or_clearance_is_cut_and_the_lockout_holds(tmp_path, seed):
    rng, corridor, plan = random_street(seed)
    buses = [(rng.randrange(3600), rng.choice(["outbound", "inbound"])) for _ in range(70)]
    plain = lights(tmp_path, corridor, plan, end=4000)
    shown = lights(tmp_path, corridor, with_priority(corridor, plan), buses, end=4000)
    rule, grants = corridor.priority, 0
    for name, changes in shown.items():
        pairs = list(zip(changes, plain[name], strict=False))
        assert all(new[1] == old[1] for new, old in pairs)
        shifts = [new[0] - old[0] for new, old in pairs]
        assert -rule.early_green_s <= min(shifts) <= max(shifts) <= rule.extension_s
        for (new, old), (new_end, old_end) in pairwise(pairs):
            if "y" in new[1] or not set(new[1]) & set("Gg"):
                assert new_end[0] - new[0] == old_end[0] - old[0]
        side = min(length for letter, _, length in spells(changes, -1) if letter == "G")
        assert side >= corridor.pedestrian_s
        granted = [
            min(new[0], old[0])
            for (new, old), before, now in zip(pairs[1:], shifts, shifts[1:], strict=False)
            if now and now != before
        ]
        assert all(b - a >= rule.lockout_s for a, b in pairwise(granted))
        assert all(any(not s for s in shifts[k : k + 12]) for k in range(len(shifts) - 12))
        grants += len(granted)
    assert grants > 15


@pytest.mark.parametrize(
    ("stop", "depart", "greens"),
    [
        ("far", 100, [(90, 31), (150, 27)]),  # at the line by 119 s, and clear of it by 121 s
        ("far", 112, [(90, 27), (143, 34)]),  # too late to extend; walking time leaves 7 s
        ("far", 80, [(90, 27), (150, 27)]),  # passes on green
        ("near", 92, [(90, 27), (143, 34)]),  # still dwelling as the green ends
    ],
)
def test_one_bus_by_hand(tmp_path, stop, depart, greens):
    """Green is from 30 s to 57 s of 60. A bus starts about 190 m out, at 10 m/s."""
    corridor = plain_corridor({"stop": stop}, bus={})
    plan = with_priority(corridor, Plan.today(corridor))
    [changes] = lights(tmp_path, corridor, plan, [(depart, "outbound")], end=240).values()
    shown = [(start, length) for letter, start, length in spells(changes, 0) if letter == "G"]
    assert shown[1:3] == [(start, pytest.approx(length, abs=1)) for start, length in greens]


def test_a_scenarios_own_buses_get_priority_in_the_replay(tmp_path):
    corridor = busband.import_corridor(scenarios.bus_scenario(tmp_path), start="e0", end="e3")
    plan = with_priority(corridor, Plan.today(corridor))
    before, after = (replay_traffic(corridor, own, seeds=1).figures for own in (None, plan))
    assert after.grants_per_hour > 0
    assert after.mean_bus_delay_s < before.mean_bus_delay_s
