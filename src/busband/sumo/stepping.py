"""The script that steps a simulation through the TraCI API, in a worker process."""

import importlib
import json
from pathlib import Path
from typing import Any

STRIDE_S = 120  # How far SUMO runs between two checks of whether any vehicle is left.
HALTED_MPS = 0.1  # SUMO's own limit for a vehicle that counts as halting.


def main(
    module: str,
    command: list[str],
    end_s: float,
    ends_when_empty: bool,
    no_halting_edges: list[str],
    ending_file: str,
) -> None:
    """Carry out one `runner.SumoRun` with `module`, which is libsumo or traci."""
    sumo = importlib.import_module(module)
    sumo.start(command)
    while (now_s := sumo.simulation.getTime()) < end_s:
        if ends_when_empty and not sumo.simulation.getMinExpectedNumber():
            break
        if no_halting_edges:
            sumo.simulationStep()
            _remove_halted(sumo, no_halting_edges)
        else:
            sumo.simulationStep(min(now_s + STRIDE_S, end_s))
    waiting = {
        vehicle: sumo.vehicle.getRoute(vehicle)[0]
        for vehicle in sumo.simulation.getPendingVehicles()
    }
    Path(ending_file).write_text(
        json.dumps({"time_s": now_s, "waiting": waiting}), encoding="utf-8"
    )
    sumo.close()


def _remove_halted(sumo: Any, edges: list[str]) -> None:
    for edge in edges:
        if sumo.edge.getLastStepHaltingNumber(edge):
            for vehicle in sumo.edge.getLastStepVehicleIDs(edge):
                if sumo.vehicle.getSpeed(vehicle) < HALTED_MPS:
                    sumo.vehicle.remove(vehicle)
