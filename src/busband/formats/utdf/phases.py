"""A junction's controller, as the corridor file states it."""

from statistics import mean
from typing import Any

from busband.data import clock
from busband.data.phases import SAME_S, Phase, TimedPhase
from busband.formats.imported import with_starts
from busband.formats.utdf.junction import Junction, movements_of
from busband.formats.utdf.network import Network

_KEYS = [key for key in Phase.model_fields if key != "start_s"]


def controller_keys(network: Network, junction: Junction) -> dict[str, Any]:
    """The signal takes the clearances of its through phases; a phase states those that differ."""
    controller, table = junction.plan.controller, network.table
    if not (phases := controller.phases):
        return {"green_s": [[0, controller.cycle_s]]}
    numbers = {n for movement in junction.through.values() for n in movement.phases}
    main = [phase for phase in phases if phase.id in numbers] or phases
    greens, splits = (table.get("Phases", n, junction.plan.node) for n in ("MinGreen", "MinSplit"))
    own: dict[str, Any] = {
        "amber_s": round(mean(phase.amber_s for phase in main), 2),
        "all_red_s": round(mean(phase.all_red_s for phase in main), 2),
    }
    if least := [phase.min_green_s for phase in phases if f"D{phase.id}" in greens.cells]:
        own["min_green_s"] = min(least)
    usual = {key: field.default for key, field in Phase.model_fields.items()} | own
    usual |= {"ring": None, "barrier": None}
    crossings, rows = _crossings(network, junction, numbers), []
    for phase in phases:
        row = {key: value for key in _KEYS if (value := getattr(phase, key)) != usual[key]}
        if f"D{phase.id}" not in greens.cells:
            row.pop("min_green_s", None)
        needed = max(phase.min_green_s, phase.pedestrian_s) + phase.amber_s + phase.all_red_s
        if f"D{phase.id}" not in splits.cells or abs(phase.min_split_s - needed) < 1e-6:
            del row["min_split_s"]
        rows.append(row | ({"locked": True} if phase.id in crossings else {}))
    share = min(max(phase.min_split_s / phase.split_s for phase in phases), 1.0)
    own["min_cycle_s"] = round(share * controller.cycle_s, 2)
    if controller.control != "fixed":
        own["control"] = controller.control
    if controller.reference:
        own["reference"] = controller.reference
    return own | {"phases": with_starts(rows, controller)}


def _crossings(network: Network, junction: Junction, artery: set[int]) -> set[int]:
    """The phases that serve only pedestrians, and during which no vehicle has a green."""
    plan, named, loaded = junction.plan, set[int](), set(artery)
    for node in [node for node, owner in network.controllers.items() if owner == plan.node]:
        movements = movements_of(network, node, plan)
        counted = any(movement.volume_vph for movement in movements)
        named |= {n for m in movements for n in m.phases}
        loaded |= {n for m in movements if m.volume_vph or not counted for n in m.phases}
    phases, cycle = plan.controller.phases, plan.controller.cycle_s
    busy = clock.merge([(p.start_s, p.end_s) for p in phases if p.id in loaded], cycle)

    def is_idle(phase: TimedPhase) -> bool:
        span = clock.merge([(phase.start_s, phase.end_s)], cycle)
        return clock.total(clock.intersect(span, busy, cycle)) < 2 * SAME_S

    return {p.id for p in phases if (p.pedestrian_s or p.id not in named) and is_idle(p)}
