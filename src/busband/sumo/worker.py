"""The process that drives SUMO through the TraCI API. It reads its runs as JSON on standard input.

libsumo holds one simulation a process and prints to the process's own streams, so it never runs
in the caller's. This module imports nothing heavy, to start quickly.
"""

import importlib
import json
import sys
from pathlib import Path
from typing import Any

STRIDE_S = 120


def drive(
    sumo: Any, command: list[str], end_s: float, cull: list[str], open_ended: bool, ending: str
) -> None:
    """Carry out one `runner.Run`. SUMO cannot foresee the vehicles that a calibrator will add."""
    sumo.start(command)
    while (now := sumo.simulation.getTime()) < end_s:
        if open_ended and not sumo.simulation.getMinExpectedNumber():
            break
        sumo.simulationStep(0 if cull else min(now + STRIDE_S, end_s))
        for edge in cull:
            if sumo.edge.getLastStepHaltingNumber(edge):
                for vehicle in sumo.edge.getLastStepVehicleIDs(edge):
                    if sumo.vehicle.getSpeed(vehicle) < 0.1:
                        sumo.vehicle.remove(vehicle)
    waiting = {v: sumo.vehicle.getRoute(v)[0] for v in sumo.simulation.getPendingVehicles()}
    Path(ending).write_text(json.dumps({"time_s": now, "waiting": waiting}), encoding="utf-8")
    sumo.close()


def main() -> None:
    order = json.load(sys.stdin)
    sumo = importlib.import_module(order["module"])
    for run in order["runs"]:
        drive(sumo, **run)


if __name__ == "__main__":
    main()
