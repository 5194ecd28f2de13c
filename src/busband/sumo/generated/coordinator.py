"""The offsets that SUMO's own tlsCoordinator.py chooses, as a plan to compare with."""

from pathlib import Path
from tempfile import TemporaryDirectory

from busband.data.corridor import Corridor
from busband.data.plan import Plan
from busband.street import Street
from busband.sumo import markup
from busband.sumo.generated.cars import car_demand
from busband.sumo.generated.network import NET_FILE, build_network
from busband.sumo.generated.roads import signal_id
from busband.sumo.markup import element
from busband.sumo.scenario.coordinator import coordinate_scenario
from busband.sumo.scenario.source import is_from_scenario
from busband.sumo.tools import run_tool


def coordinated_plan(corridor: Corridor, *, cycle_s: float | None = None) -> Plan:
    """Today's stops with tlsCoordinator's offsets, at today's cycle or at `cycle_s`.

    The tool knows no locks. The first signal keeps its offset, and signals on one controller move
    as the first of them does.
    """
    if is_from_scenario(corridor) and cycle_s is None:
        return coordinate_scenario(corridor)
    street = Street.of(corridor, Plan.today(corridor, cycle_s))
    street.require_common_cycle()
    chosen_s, today_s = _chosen_offsets_s(street), street.plan.offsets_s
    shifts_s: dict[str | int, float] = {}
    offsets_s = []
    for index, signal in enumerate(corridor.intersections):
        shift_s = shifts_s.setdefault(signal.controller or index, chosen_s[index] - today_s[index])
        offset_s = today_s[index] + shift_s - chosen_s[0] + today_s[0]
        offsets_s.append(round(offset_s % street.cycle_s, 3))
    return street.plan.replace(offsets_s=tuple(offsets_s))


def _chosen_offsets_s(street: Street) -> list[float]:
    """Run the tool on one seed's cars. It reads a route only from inside its vehicle."""
    definitions, cars = car_demand(street, seed=0)
    routes = {row.attrib["id"]: row.attrib["edges"] for row in definitions if row.tag == "route"}
    vehicles = [
        element("vehicle", [element("route", edges=routes[car.attrib["route"]])], id=n, depart=0)
        for n, car in enumerate(cars)
    ]
    with TemporaryDirectory(prefix="busband-") as scratch:
        folder = Path(scratch)
        # The buses are left out, since the tool would time the wave for their lane's speed.
        build_network(street.corridor.replace(bus=None), folder, street.plan)
        markup.write(folder / "cars.xml", "routes", vehicles)
        run_tool("tlsCoordinator.py", ["-n", NET_FILE, "-r", "cars.xml", "-o", "out.xml"], folder)
        programs = markup.read(folder / "out.xml", "tlLogic")
    chosen_s = {program.attrib["id"]: float(program.attrib["offset"]) for program in programs}
    return [chosen_s.get(signal_id(n), today_s) for n, today_s in enumerate(street.plan.offsets_s)]
