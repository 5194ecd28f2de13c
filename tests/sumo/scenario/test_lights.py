"""Imported and exported greens against the lights that plain SUMO shows."""

import random
from xml.etree import ElementTree

import pytest
from plain_runs import rest_slow
from scenarios import export, lights_shown, network, program, read, scenario

from busband import InputError, Plan
from busband.street import Street
from busband.street.timing import shortest_cycle_s
from busband.sumo.tools import run_tool

WATCHED_S = 900


def amiss(street, shown, since=0, until=float("inf")):
    """The seconds in which SUMO's light is not the street's, nor was a step before or after."""
    found = []
    for k, timing in enumerate(street.timings):
        for direction, edge in (("outbound", f"e{k}"), ("inbound", f"w{k + 1}")):

            def is_green(time, timing=timing, direction=direction):
                local, cycle = time - timing.offset_s, timing.cycle_s
                return any((local - a) % cycle < b - a for a, b in timing.greens[direction])

            times = [time for time in shown[edge] if since <= time < until]
            assert len(times) > 2 * timing.cycle_s
            found += [
                (edge, time)
                for time in times
                if shown[edge][time] not in (is_green(time), is_green(time + 0.999))
            ]
    return found


def stage_list(rng, net, signal, name):
    """Two greens with clearances, begun at any stage, perhaps with stages that `next` skips."""
    splits = [rng.randrange(150, 500) / 10, 3, rng.randint(1, 3), rng.randrange(12, 30), 4, 2]
    logic = ElementTree.fromstring(
        program(net, signal, name, splits, rng.choice(["begin", -17, 31.5, 400]))
    )
    stages, turn = list(logic), rng.randrange(6)
    logic[:] = stages[turn:] + stages[:turn]
    if rng.random() < 0.5:
        at = rng.randrange(1, 7)
        logic[at - 1].set("next", str((at + 1) % 7))
        logic.insert(at, ElementTree.Element("phase", duration="11", state=stages[2].get("state")))
    return ElementTree.tostring(logic, encoding="unicode")


def dual_ring(rng, net, signal, name):
    """Coordinated, with every phase called. Phases 1 and 5 hold the artery at red."""
    links = [c for c in ElementTree.parse(net).iter("connection") if c.get("tl") == signal]
    sources = [c.get("from")[0] for c in sorted(links, key=lambda c: int(c.get("linkIndex")))]
    main, side = rng.randrange(45, 70), rng.randrange(18, 30)
    lefts = rng.randrange(11, 20), rng.randrange(11, 20)
    splits = {1: lefts[0], 2: main - lefts[0], 4: side, 5: lefts[1], 6: main - lefts[1], 8: side}
    served = {2: "e", 6: "w", 4: "n", 8: "n"}
    settings = {"ring1": "1,2,0,4", "ring2": "5,6,0,8", "barrierPhases": "4,8"}
    settings |= {"barrier2Phases": "2,6", "coordinate-mode": "true", "maxRecall": "1,2,4,5,6,8"}
    settings |= {
        "total-cycle-length": main + side,
        "controllerType": rng.choice(["TS2", "Type170"]),
    }
    body = "".join(f'<param key="{key}" value="{value}"/>' for key, value in settings.items())
    for number, split in splits.items():
        state = "".join("G" if source == served.get(number) else "r" for source in sources)
        times = f'minDur="5" maxDur="{split - 5}" vehext="2" yellow="3" red="2"'
        body += f'<phase duration="99" {times} name="{number}" state="{state}"/>'
    head = f'id="{signal}" type="NEMA" programID="{name}" offset="{rng.randrange(main + side)}"'
    return f"<tlLogic {head}>{body}</tlLogic>"


def waut(rng, signal, begin):
    """It switches before, at or long after the begin, once or every day; some switches repeat."""
    period = rng.choice([0, 86_400])
    times = {begin - 70: "b", begin: "b", begin + 200: "b", begin + 5000: "a"}
    switches = sorted(
        (time % period if period else time, name)
        for time, name in times.items()
        if time == begin - 70 or rng.random() < 0.6
    )
    rows = "".join(f'<wautSwitch time="{time}" to="{name}"/>' for time, name in switches)
    head = f'id="w{signal}" refTime="0" period="{period}" startProg="a"'
    return f'<WAUT {head}>{rows}</WAUT><wautJunction wautID="w{signal}" junctionID="{signal}"/>'


@pytest.mark.parametrize("seed", rest_slow(range(12), quick=2))
def test_imported_and_exported_greens_are_those_that_sumo_shows(tmp_path, seed):
    rng, net, texts = random.Random(seed), network(tmp_path), ["", ""]
    begin = rng.randrange(100, 80_000) + 86_400 * (seed % 3)
    for signal, kind in zip("123", rng.sample(["stages", "waut", "nema"], 3), strict=True):
        make = dual_ring if kind == "nema" else stage_list
        texts[0] += "".join(make(rng, net, signal, name) for name in rng.sample("ab", 2))
        if kind == "stages" and rng.random() < 0.5:
            texts[1] += f'<tlLogic id="{signal}" programID="{rng.choice("ab")}" offset="23"/>'
        texts[1] += waut(rng, signal, begin) if kind == "waut" else ""
    config = scenario(net, "", texts, begin=begin, end=WATCHED_S)
    corridor = read(config)
    shown = lights_shown(["-c", config, "-a", "0.add.xml,1.add.xml"], net, tmp_path)
    assert not amiss(Street.of(corridor), shown, since=begin + 300)  # NEMA first finds its offset
    least = max(shortest_cycle_s(corridor, signal) for signal in corridor.intersections)
    cycle = rng.randrange(int(least) + 1, 130)
    offsets = [rng.randrange(10 * cycle) / 10 for _ in range(3)]
    plan = Plan.today(corridor, cycle).replace(offsets_s=offsets)
    shown = lights_shown(export(corridor, plan, tmp_path / "plan.add.xml"), net, tmp_path)
    assert not amiss(Street.of(corridor, plan), shown)


@pytest.mark.parametrize("seed", rest_slow(range(3)))
def test_a_dual_ring_stays_actuated_with_the_plans_force_offs(tmp_path, seed):
    """Only the artery's phases respond to traffic, so the lights are those of the splits."""
    rng, net = random.Random(seed), network(tmp_path)
    logic = dual_ring(rng, net, "2", "a").replace("1,2,4,5,6,8", "1,4,5,8")
    corridor = read(scenario(net, "", [logic], end=WATCHED_S))
    plan = Plan.today(corridor, 110).replace(offsets_s=(0, rng.randrange(110), 0))
    shown = lights_shown(export(corridor, plan, tmp_path / "plan.add.xml"), net, tmp_path)
    assert 'type="NEMA"' in (tmp_path / "plan.add.xml").read_text()
    wrong = amiss(Street.of(corridor, plan), shown, since=400)
    assert not [edge for edge, time in wrong if (edge, time + 1) in wrong]  # it rounds to steps


def test_a_plan_takes_over_from_a_saved_state(tmp_path):
    net = network(tmp_path)
    saving = ["--save-state.times=310", "--save-state.files=warm.xml", "--end=320"]
    run_tool("sumo", ["-c", scenario(net), *saving], tmp_path)
    config = scenario(net, begin=310, end=600, extra='<load-state value="warm.xml"/>')
    corridor = read(config)
    assert not amiss(Street.of(corridor), lights_shown(["-c", config], net, tmp_path))
    plan = Plan.today(corridor, 60).replace(offsets_s=(0, 21, 47))
    shown = lights_shown(export(corridor, plan, tmp_path / "plan.add.xml"), net, tmp_path)
    assert not amiss(Street.of(corridor, plan), shown)


def logic_at(path, signal):
    logic = next(e for e in ElementTree.parse(path).iter("tlLogic") if e.get("id") == signal)
    return [(float(phase.get("duration")), phase.get("state")) for phase in logic.iter("phase")]


@pytest.mark.parametrize("clearance", rest_slow([12, 5]))
def test_the_pedestrians_clearance_keeps_its_seconds(tmp_path, clearance):
    options = ["--sidewalks.guess", "--crossings.guess", "--tls.crossing-clearance.time", clearance]
    net = network(tmp_path, options=options)
    corridor, today = read(net), logic_at(net, "2")
    assert [duration for duration, _ in today[1::3]] == [clearance] * 2
    assert corridor.intersections[1].min_cycle_s == 2 * (5 + clearance + 3)
    for cycle in (50, 130):
        export(corridor, Plan.today(corridor, cycle), tmp_path / "plan.add.xml")
        planned = logic_at(tmp_path / "plan.add.xml", "2")
        assert (planned[1::3], planned[2::3]) == (today[1::3], today[2::3])
    with pytest.raises(InputError, match="stages and clearances need"):
        export(corridor, Plan.today(corridor, 2 * clearance + 15), tmp_path / "plan.add.xml")


@pytest.mark.parametrize("seed", rest_slow(range(4), quick=2))
def test_any_list_of_stages_keeps_every_movements_green(tmp_path, seed):
    """Staggered ambers, greens that run on through an all-red, and greens that come twice."""
    rng, net = random.Random(seed), network(tmp_path)
    links = [c for c in ElementTree.parse(net).iter("connection") if c.get("tl") == "2"]
    links.sort(key=lambda link: int(link.get("linkIndex")))
    columns = {}
    for edge in ("e1", "w2", "n2"):
        runs = ["G" * rng.randint(1, 3) + "y" + "r" * rng.randint(1, 3) for _ in range(2)]
        turn, column = rng.randrange(14), "".join(runs).ljust(14, "r")
        columns[edge] = column[turn:] + column[:turn]
    durations = [rng.choice([2, 3, 9]) for _ in range(14)]
    states = ["".join(columns[link.get("from")][k] for link in links) for k in range(14)]
    rows = "".join(
        f'<phase duration="{d}" state="{s}"/>' for d, s in zip(durations, states, strict=True)
    )
    logic = f'<tlLogic id="2" programID="x" type="static">{rows}</tlLogic>'
    timing = Street.of(read(scenario(net, "", [logic]))).timings[1]
    for edge, leg in (("e1", "outbound"), ("w2", "inbound"), ("n2", "left_side")):
        lights = [
            light != "r"
            for light, d in zip(columns[edge], durations, strict=True)
            for _ in range(d)
        ]
        greens = next(g for g in timing.lane_groups if g.approach == leg).movements[0].greens
        own = [any((t - a) % len(lights) < b - a for a, b in greens) for t in range(len(lights))]
        assert own == lights
