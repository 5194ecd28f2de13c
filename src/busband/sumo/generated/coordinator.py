"""The offsets that SUMO's own tlsCoordinator.py chooses, as a plan to compare with."""

from pathlib import Path
from tempfile import TemporaryDirectory

from busband.data.corridor import Corridor
from busband.data.plan import Plan
from busband.street import Street
from busband.sumo import markup
from busband.sumo.generated import layout
from busband.sumo.generated.cars import car_demand
from busband.sumo.generated.network import NET_FILE, build_network
from busband.sumo.markup import element
from busband.sumo.tools import run_tool


def coordinated_plan(corridor: Corridor, *, cycle_s: float | None = None) -> Plan:
    """Today's stops with tlsCoordinator's offsets, at today's cycle or at `cycle_s`.

    It knows no locks. Signals on one controller follow the first of them.
    """
    if corridor.source and corridor.source.kind == "sumo" and cycle_s is None:
        from busband.sumo.scenario.coordinator import coordinate_scenario

        return coordinate_scenario(corridor)
    street = Street.of(corridor, Plan.today(corridor, cycle_s))
    street.require_common_cycle()
    found, today = _coordinate(street), street.plan.offsets_s
    shifts: dict[str | int, float] = {}
    offsets = []
    for index, signal in enumerate(corridor.intersections):
        shift = shifts.setdefault(signal.controller or index, found[index] - today[index])
        offsets.append(round((today[index] + shift - found[0] + today[0]) % street.cycle_s, 3))
    return street.plan.replace(offsets_s=tuple(offsets))


def _coordinate(street: Street) -> list[float]:
    """The tool reads routes only from inside each vehicle."""
    definitions, cars = car_demand(street, seed=0)
    edges = {d.attrib["id"]: d.attrib["edges"] for d in definitions if d.tag == "route"}
    routed = [
        element("vehicle", [element("route", edges=edges[car.attrib["route"]])], id=i, depart=0)
        for i, car in enumerate(cars)
    ]
    with TemporaryDirectory(prefix="busband-") as scratch:
        folder = Path(scratch)
        # Without buses, since the tool would time the wave for the bus lane's speed.
        build_network(street.corridor.replace(bus=None), folder, street.plan)
        markup.write(folder / "cars.xml", "routes", routed)
        run_tool("tlsCoordinator.py", ["-n", NET_FILE, "-r", "cars.xml", "-o", "out.xml"], folder)
        logics = markup.read(folder / "out.xml", "tlLogic")
    chosen = {logic.attrib["id"]: float(logic.attrib["offset"]) for logic in logics}
    return [chosen.get(layout.signal_id(i), today) for i, today in enumerate(street.plan.offsets_s)]
