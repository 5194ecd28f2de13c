"""A signal's controller, as the corridor file states it."""

from statistics import mean

from busband.data import clock
from busband.data.phases import SAME_S, Phase, TimedPhase
from busband.formats.imported import Data, with_starts
from busband.formats.utdf.network import UtdfNetwork
from busband.formats.utdf.signals import UtdfSignal, movements_of
from busband.formats.utdf.timing_plan import overlap_s


def controller_keys(network: UtdfNetwork, signal: UtdfSignal) -> Data:
    """The signal's keys for its timing.

    The signal takes the clearances of its through phases, and a phase states only what differs.
    """
    controller = signal.plan.controller
    phases = controller.phases
    if not phases:
        return {"green_s": [[0, controller.cycle_s]]}
    through_ids = {number for movement in signal.through.values() for number in movement.phases}
    through_phases = [phase for phase in phases if phase.id in through_ids] or phases
    min_greens = network.file.get("Phases", "MinGreen", signal.plan.node)
    min_splits = network.file.get("Phases", "MinSplit", signal.plan.node)

    keys: Data = {
        "amber_s": round(mean(phase.amber_s for phase in through_phases), 2),
        "all_red_s": round(mean(phase.all_red_s for phase in through_phases), 2),
    }
    if stated_s := [phase.min_green_s for phase in phases if f"D{phase.id}" in min_greens.cells]:
        keys["min_green_s"] = min(stated_s)

    crossing_ids = _crossing_phases(network, signal, through_ids)
    rows = []
    for phase in phases:
        row = _keys_to_state(phase, signal_times_s=keys)
        if f"D{phase.id}" not in min_greens.cells:
            row.pop("min_green_s", None)
        default_min_split_s = (
            max(phase.min_green_s, phase.pedestrian_s) + phase.amber_s + phase.all_red_s
        )
        is_default = abs(phase.min_split_s - default_min_split_s) < clock.EPSILON_S
        if is_default or f"D{phase.id}" not in min_splits.cells:
            del row["min_split_s"]
        if phase.id in crossing_ids:
            row["locked"] = True
        rows.append(row)

    tightest_share = min(max(phase.min_split_s / phase.split_s for phase in phases), 1.0)
    keys["min_cycle_s"] = round(tightest_share * controller.cycle_s, 2)
    if controller.control != "fixed":
        keys["control"] = controller.control
    if controller.reference:
        keys["reference"] = controller.reference
    return keys | {"phases": with_starts(rows, controller)}


def _keys_to_state(phase: TimedPhase, signal_times_s: Data) -> Data:
    """A phase's ring and barrier, and its keys that are not as by default; but not its start."""
    row = {}
    for key, field in Phase.model_fields.items():
        value = getattr(phase, key)
        differs = value != signal_times_s.get(key, field.default)
        if key in ("ring", "barrier") or (differs and key != "start_s"):
            row[key] = value
    return row


def _crossing_phases(network: UtdfNetwork, signal: UtdfSignal, through_ids: set[int]) -> set[int]:
    """The phases that serve only pedestrians, and during which no vehicle has a green."""
    plan = signal.plan
    with_movements: set[int] = set()
    with_traffic = set(through_ids)
    for node in network.nodes_run_by(plan.node):
        movements = movements_of(network, node, plan)
        is_counted = any(movement.volume_vph for movement in movements)
        for movement in movements:
            with_movements.update(movement.phases)
            if movement.volume_vph or not is_counted:
                with_traffic.update(movement.phases)

    phases = plan.controller.phases
    traffic_phases = [phase for phase in phases if phase.id in with_traffic]
    return {
        phase.id
        for phase in phases
        if phase.pedestrian_s or phase.id not in with_movements
        if overlap_s(phase, traffic_phases, plan.controller.cycle_s) < 2 * SAME_S
    }
