"""Small SUMO scenarios that the tests build with netconvert, and plain `sumo` as a witness.

The artery runs west to east over nodes 0 to n + 1. Edge `e2` leads east from node 2 and `w2` west
into it; `n2` comes down the side street into node 2, and `s2` leaves it to the south.
"""

import shlex
from itertools import accumulate
from xml.etree import ElementTree

from busband.sumo.scenario import additional_text, read_scenario
from busband.sumo.tools import run_tool

CARS = """
<flow id="east" from="e0" to="e3" begin="{begin}" end="{end}" vehsPerHour="360"/>
<flow id="west" from="w3" to="w0" begin="{begin}" end="{end}" vehsPerHour="240"/>
<flow id="join" from="n1" to="e3" begin="{begin}" end="{end}" vehsPerHour="120"/>
"""
STOPS = """
<busStop id="near" lane="e1_0" startPos="-30" endPos="-10"/>
<busStop id="middle" lane="e2_0" startPos="130" endPos="150"/>
<busStop id="far" lane="w1_0" startPos="10" endPos="30"/>
"""
BUSES = """
<vType id="bus" vClass="bus" sigma="0" speedDev="0"/>
<route id="eastbound" edges="e0 e1 e2 e3">
    <stop busStop="near" duration="15"/><stop busStop="middle" duration="25"/>
</route>
<flow id="east_bus" type="bus" route="eastbound" begin="0" end="600" period="200"/>
<flow id="west_bus" type="bus" from="w3" to="w0" begin="0" end="600" period="300">
    <stop busStop="far" duration="20"/>
</flow>
"""

_built_networks = {}  # Most tests use the same network, and netconvert is slow to start.


def network(folder, gaps=(200, 300, 400, 200), options=(), nodes=None, edges=None, lane=""):
    """`nodes` and `edges` change attributes by id; an edge set to None is left out."""
    xs, last = [0, *accumulate(gaps)], len(gaps)
    points = {str(k): {"x": x, "y": 0} for k, x in enumerate(xs)}
    roads = {}
    for k in range(last):
        roads[f"e{k}"] = {"from": k, "to": k + 1, "numLanes": 2, "priority": 2, "name": "Main"}
        roads[f"w{k}"] = roads[f"e{k}"] | {"from": k + 1, "to": k}
    for k in range(1, last):
        points[str(k)]["type"] = "traffic_light"
        points |= {f"N{k}": {"x": xs[k], "y": 150}, f"S{k}": {"x": xs[k], "y": -150}}
        roads[f"n{k}"] = {"from": f"N{k}", "to": k, "priority": 1, "name": f"Side {k}"}
        roads[f"s{k}"] = {"from": k, "to": f"S{k}", "priority": 1}
    for name, changes in (nodes or {}).items():
        points[name] = points.get(name, {}) | changes
    for name, changes in (edges or {}).items():
        roads[name] = changes and roads.get(name, {}) | changes

    def rows(tag, table):
        for name, keys in table.items():
            if keys:
                inner = lane if keys.get("name") == "Main" else ""
                listed = " ".join(f'{key}="{value}"' for key, value in keys.items())
                yield f'<{tag} id="{name}" {listed}>{inner}</{tag}>'

    folder.mkdir(exist_ok=True)
    write(folder / "plain.nod.xml", "nodes", "".join(rows("node", points)))
    write(folder / "plain.edg.xml", "edges", "".join(rows("edge", roads)))
    fixed = ["-n", "plain.nod.xml", "-e", "plain.edg.xml", "-o", "town.net.xml"]
    if "--no-turnarounds.except-deadend" not in options:
        fixed.append("--no-turnarounds")
    net, recipe = folder / "town.net.xml", repr((points, roads, lane, options))
    if recipe in _built_networks:
        net.write_bytes(_built_networks[recipe])
    else:
        run_tool("netconvert", [*fixed, *options], folder)
        _built_networks[recipe] = net.read_bytes()
    return net


def write(path, root, body):
    path.write_text(f"<{root}>{body}</{root}>", encoding="utf-8")
    return path


def scenario(net, routes=None, additionals=(), begin=0, end=900, extra=""):
    """A configuration beside `net`. Demand runs for 600 s."""
    routes = CARS if routes is None else routes
    write(net.with_name("town.rou.xml"), "routes", routes.format(begin=begin, end=begin + 600))
    names = [
        write(net.with_name(f"{k}.add.xml"), "additional", text).name
        for k, text in enumerate(additionals)
    ]
    values = {"net-file": net.name, "route-files": "town.rou.xml", "begin": begin}
    values |= {"additional-files": ",".join(names), "end": "" if end is None else begin + end}
    body = "".join(f'<{key} value="{value}"/>' for key, value in values.items() if value != "")
    return write(net.with_name("town.sumocfg"), "configuration", body + extra)


def bus_scenario(folder, stops=STOPS, buses=BUSES, **keys):
    return scenario(network(folder, **keys), buses + CARS, [stops])


def read(path, last=3):
    return read_scenario(path, "e0", f"e{last}")


def with_line(corridor):
    """The corridor with buses every 5 minutes, a mid-block stop and far stops at every signal."""
    bus = {"speed_mps": 12, "dwell_s": 15, "headway_s": 300, "lane": "mixed", "entry_sd_s": 20}
    signals = [signal.replace(stop="far") for signal in corridor.intersections]
    middle = {"position_m": 150, "direction": "outbound"}
    return corridor.replace(bus=bus, intersections=signals, midblock_stops=[middle])


def program(net, signal, name, splits, offset=0, kind="static"):
    """Artery green, amber, all-red, side green, amber, all-red, for `splits` seconds each."""
    links = [c for c in ElementTree.parse(net).iter("connection") if c.get("tl") == signal]
    links.sort(key=lambda link: int(link.get("linkIndex")))
    colours = ["Gr", "yr", "rr", "rG", "ry", "rr"]
    states = ["".join(pair[link.get("from")[0] == "n"] for link in links) for pair in colours]
    phases = (f'<phase duration="{d}" state="{s}"/>' for d, s in zip(splits, states, strict=True))
    head = f'<tlLogic id="{signal}" programID="{name}" type="{kind}" offset="{offset}">'
    return f"{head}{''.join(phases)}</tlLogic>"


def export(corridor, plan, path):
    """Write the plan; return the arguments of the command that the file's head gives."""
    text = additional_text(corridor, plan)
    path.write_text(text, encoding="utf-8")
    command = next(line for line in text.splitlines() if line.strip().startswith("sumo "))
    return [word.replace("THIS_FILE", str(path)) for word in shlex.split(command)[1:]]


def output_of(arguments, option, tag, folder):
    run_tool("sumo", [*arguments, option, folder / "output.xml"], folder)
    return [found.attrib for found in ElementTree.parse(folder / "output.xml").iter(tag)]


def lights_shown(arguments, net, folder):
    """From plain sumo: by artery edge and second, whether through traffic has green or amber."""
    links = [c for c in ElementTree.parse(net).iter("connection") if c.get("tl")]
    through = {c.get("from"): c for c in links if c.get("dir") == "s" and c.get("from")[0] in "ew"}
    event = f'<timedEvent type="SaveTLSStates" dest="{folder / "lights.xml"}"/>'
    watch = str(write(folder / "watch.add.xml", "additional", event))
    arguments = list(arguments)
    if "-a" in arguments:
        watch = f"{arguments[arguments.index('-a') + 1]},{watch}"
        del arguments[arguments.index("-a") :]
    run_tool("sumo", [*arguments, "-a", watch], folder)
    shown = {edge: {} for edge in through}
    for row in ElementTree.parse(folder / "lights.xml").iter("tlsState"):
        for edge, link in through.items():
            if link.get("tl") == row.get("id"):
                light = row.get("state")[int(link.get("linkIndex"))]
                shown[edge][float(row.get("time"))] = light != "r"
    return shown


def seconds_amiss(street, shown):
    """The most seconds a cycle in which a signal of the street shows other than SUMO did."""
    worst = 0
    for k, timing in enumerate(street.timings):
        for direction, edge in (("outbound", f"e{k}"), ("inbound", f"w{k + 1}")):
            wrong = 0
            for time, is_green in shown[edge].items():
                local = (time - timing.offset_s) % timing.cycle_s
                laps = (local, local + timing.cycle_s)
                wrong += is_green != any(
                    a <= t < b for a, b in timing.greens[direction] for t in laps
                )
            worst = max(worst, wrong * timing.cycle_s / len(shown[edge]))
    return worst
