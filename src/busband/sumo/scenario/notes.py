"""What an import takes for granted or leaves out, in words for the corridor's `assumed`."""

from busband.data.corridor import Corridor
from busband.street import Street
from busband.sumo.scenario.layout import Layout
from busband.sumo.scenario.observed import Observed
from busband.sumo.scenario.traffic import Traffic
from busband.sumo.ways import Path


def way_back_note(inbound: Path) -> str:
    if not inbound:
        return "source.route: no way back was found, so the street is taken as one-way"
    ends = f"edge {inbound[0].getID()} to edge {inbound[-1].getID()}"
    return f"source.route: the way back was found, from {ends}"


def signal_notes(
    observed: Observed, layout: Layout, names: list[str], mean_cycles_s: dict[str, float]
) -> list[str]:
    """`mean_cycles_s` holds those of the actuated signals that were seen in traffic."""
    notes = []
    loose: dict[tuple[str, str], list[str]] = {}
    for name, signal in zip(names, layout.signals, strict=True):
        program = signal.program
        if seen := mean_cycles_s.get(program.id):
            basis = "the shares of green that it gave, on its stated cycle"
            loose.setdefault((program.kind, basis), []).append(f"{name} (really {seen:.0f} s)")
        elif program.kind != "static":
            basis = "its maximum greens" if program.kind == "NEMA" else "its phase durations"
            loose.setdefault((program.kind, basis), []).append(name)
        if program.until_s < (observed.scenario.config.end_s or float("inf")):
            switch = f"until a WAUT switches at {program.until_s:g} s"
            notes.append(f"{name} is read as program {program.name}, which runs {switch}")
        for direction, gate in signal.gates.items():
            if gate.last_step != gate.step:
                notes.append(f"{name} has close {direction} stop lines, taken as one")
    for (kind, basis), where in loose.items():
        notes.append(
            f"A program of kind {kind} has its splits from {basis}, at: {'; '.join(where)}"
        )
    for direction, way in layout.ways.items():
        for step, edge in enumerate(way.ids[:-1]):
            link = way.links(step)[0]
            if link.getTLSID() and not observed.is_lit(link.getTLSID()):
                notes.append(f"Signal {link.getTLSID()} is off or a rail signal, and is left out")
            if link.getDirection() in "lrt":
                notes.append(f"source.route: the {direction} way turns at the end of edge {edge}")
            if not link.getTLSID() and link.getState() in "msw=":
                notes.append(f"The {direction} way yields after edge {edge}; no model counts that")
    return list(dict.fromkeys(notes))


def flow_notes(traffic: Traffic) -> list[str]:
    if not traffic.cars:
        return ["car.flow_vph: the scenario has no cars on the corridor, so the default stands"]
    period = f"from {traffic.begin_s:.0f} s to {traffic.end_s:.0f} s"
    return [
        f"intersections.lane_groups: volumes count the vehicles that depart {period}",
        "intersections.join_vph: includes vehicles that start or turn in between two signals",
    ]


def bus_green_notes(corridor: Corridor) -> list[str]:
    rows = zip(corridor.intersections, Street.of(corridor).timings, strict=True)
    names = [signal.name for signal, timing in rows if timing.bus_greens != timing.greens]
    note = "Buses have greens of their own, which `solve --model ideal` takes for the cars', at"
    return [f"{note}: {'; '.join(names)}"] if names and corridor.bus else []
