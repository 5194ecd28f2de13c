"""What an import takes for granted or leaves out, in words for the corridor's `assumed`."""

from busband.sumo.scenario import paths
from busband.sumo.scenario.layout import Layout
from busband.sumo.scenario.scenario import Scenario
from busband.sumo.scenario.traffic import Traffic, turning_off


def way_back_note(inbound: paths.Path) -> str:
    if not inbound:
        return "source.route: no way back was found, so the street is taken as one-way"
    ends = f"edge {inbound[0].getID()} to edge {inbound[-1].getID()}"
    return f"source.route: the way back was found, from {ends}"


def signal_notes(scenario: Scenario, layout: Layout, names: list[str]) -> list[str]:
    notes = []
    kinds = [signal.program.kind for signal in layout.signals]
    for kind in sorted(set(kinds) - {"static"}):
        basis = "maximum greens" if kind == "NEMA" else "phase durations"
        where = "; ".join(name for name, own in zip(names, kinds, strict=True) if own == kind)
        notes.append(f"A program of kind {kind} is taken as fixed at its {basis}, at: {where}")
    for name, signal in zip(names, layout.signals, strict=True):
        program = signal.program
        if program.until_s < (scenario.config.end_s or float("inf")):
            switch = f"until a WAUT switches at {program.until_s:g} s"
            notes.append(f"{name} is read as program {program.name}, which runs {switch}")
        for direction, gate in signal.gates.items():
            if gate.last_step != gate.step:
                notes.append(f"{name} has close {direction} stop lines, taken as one")
    for direction, way in layout.ways.items():
        for step, edge in enumerate(way.ids[:-1]):
            link = way.links(step)[0]
            if link.getTLSID() and not scenario.program(link.getTLSID()):
                notes.append(f"Signal {link.getTLSID()} is off or a rail signal, and is left out")
            if link.getDirection() in "lrt":
                notes.append(f"source.route: the {direction} way turns at the end of edge {edge}")
            if not link.getTLSID() and link.getState() in "msw=":
                notes.append(f"The {direction} way yields after edge {edge}; no model counts that")
    return list(dict.fromkeys(notes))


def flow_notes(layout: Layout, traffic: Traffic, names: list[str]) -> list[str]:
    if not traffic.others:
        return ["car.flow_vph: the scenario has no cars on the corridor, so the default stands"]
    period = f"from {traffic.begin_s:.0f} s to {traffic.end_s:.0f} s"
    notes = [
        f"intersections.flow_vph: counts the vehicles that depart {period}, as SUMO routes them",
        "intersections.join_vph: includes vehicles that start or turn in between two signals",
        "intersections.cross: each signal's most heavily loaded side street stands for both",
    ]
    turns = turning_off(layout, traffic)
    direction, index = max(turns, key=turns.__getitem__)
    if most := turns[direction, index]:
        notes.append(
            f"Cars that turn off (up to {most:.0f} veh/h, {direction} at {names[index]}) have no "
            "queue in the models; a replay counts their delay, and so measures more than predicted"
        )
    return notes
