"""Running corridors in SUMO for tests: in plain `sumo` as a witness, and by a quick replay."""

from itertools import groupby, pairwise

import pytest

from busband import Corridor
from busband.data.settings import ReplayOptions, Settings
from busband.street import Street
from busband.sumo import markup, tools
from busband.sumo.generated.cars import car_demand
from busband.sumo.generated.export import plan_elements
from busband.sumo.generated.network import NET_FILE, STOPS_FILE, build_network
from busband.sumo.markup import document
from busband.sumo.replay.replay import replay


def rest_slow(cases, quick=1):
    """Cases for `parametrize`: the first few run in every test run, and the rest are slow."""
    return [
        pytest.param(*(case if isinstance(case, tuple) else [case]), marks=pytest.mark.slow)
        if number >= quick
        else case
        for number, case in enumerate(cases)
    ]


def replay_traffic(corridor, plan=None, seeds=1, **options):
    """Like `busband.simulate`, but without the probes for the bands, which take half its time."""
    options = ReplayOptions(**{"seeds": seeds, "threads": 1, "bands": False} | options)
    return replay(Street.of(corridor, plan), Settings(), options).outcome


def movement(turn, volume, *protected, **keys):
    return {"turn": turn, "volume_vph": volume, "protected": list(protected)} | keys


def group(approach, *movements, **keys):
    return {"approach": approach, "movements": list(movements)} | keys


def corridor_of(*signals, cycle_s=100, **keys):
    """Signals 400 m apart. A plain one is added if there is only one."""
    signals = [*signals, {"green_s": [[0, cycle_s]], "flow_vph": 0}][: max(len(signals), 2)]
    rows = [{"name": f"S{k}", "position_m": 400 * k} | own for k, own in enumerate(signals)]
    data = {"name": "Test", "cycle_s": cycle_s, "all_red_s": 2, "min_green_s": 5}
    return Corridor.checked(data | {"car": {"speed_mps": 14}, "intersections": rows} | keys)


class PlainRun:
    """Half an hour of the corridor's cars. `keep` picks among their routes."""

    def __init__(self, corridor, folder, plan=None, end_s=1800, seed=1, keep=None):
        self.folder, self.end_s, street = folder, end_s, Street.of(corridor, plan)
        build_network(corridor, folder)
        (folder / "plan.xml").write_text(document("additional", plan_elements(street)))
        definitions, cars = car_demand(street, seed)
        routes = {d.get("id"): d.get("edges") for d in definitions if d.tag == "route"}
        cars = [car for car in cars if keep is None or keep(routes[car.get("route")])]
        cars.sort(key=lambda car: float(car.get("depart")))
        markup.write(folder / "cars.xml", "routes", cars)
        keys = {"type": "SaveTLSSwitchStates", "source": "signal0", "dest": "lights.xml"}
        markup.write(
            folder / "more.xml", "additional", [*definitions, markup.element("timedEvent", **keys)]
        )
        options = ["-n", NET_FILE, "-a", f"{STOPS_FILE},plan.xml,more.xml", "-r", "cars.xml"]
        options += ["--step-length=0.5", "--step-method.ballistic", f"--end={end_s}"]
        options += ["--vehroute-output=routes.xml", "--vehroute-output.exit-times"]
        options += ["--vehroute-output.write-unfinished", "--statistic-output=statistics.xml"]
        tools.run_tool("sumo", [*options, "--time-to-teleport=1000"], folder)

    def rows(self, name, tag):
        return [row.attrib for row in markup.read(self.folder / name, tag)]

    def passes(self, edge, following):
        """When cars left `edge` for `following`."""
        times = []
        for route in self.rows("routes.xml", "route"):
            steps = zip(pairwise(route["edges"].split()), route["exitTimes"].split(), strict=False)
            times += [float(time) for pair, time in steps if pair == (edge, following)]
        return sorted(time for time in times if time >= 0)

    def spells(self, edge, following, letters):
        """The start and end of each spell of `letters` for a movement at the first signal."""
        links = self.rows(NET_FILE, "connection")
        index = next(
            int(c["linkIndex"]) for c in links if (c["from"], c["to"]) == (edge, following)
        )
        shown = groupby(self.rows("lights.xml", "tlsState"), lambda s: s["state"][index] in letters)
        changes = [(on, float(next(run)["time"])) for on, run in shown]
        return [(start, end) for (on, start), (_, end) in pairwise(changes) if on and start]

    @property
    def incidents(self):
        teleports = self.rows("statistics.xml", "teleports")[0]["total"]
        return int(teleports) + int(self.rows("statistics.xml", "safety")[0]["collisions"])
