"""The process that asks a running SUMO what no output file says.

Its order is JSON on standard input. Like `sumo.worker`, it imports nothing of busband.
"""

import json
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import libsumo as sumo


def vehicle_types() -> dict[str, dict[str, Any]]:
    """With every default, inherited value and vehicle class resolved."""
    kind = sumo.vehicletype
    return {
        name: {
            "vehicle_class": kind.getVehicleClass(name),
            "accel_mps2": kind.getAccel(name),
            "decel_mps2": kind.getDecel(name),
            "length_m": kind.getLength(name),
            "min_gap_m": kind.getMinGap(name),
            "speed_factor": kind.getSpeedFactor(name),
        }
        for name in kind.getIDList()
    }


def hold(programs: dict[str, list[str]], end_s: float) -> dict[str, list[float]]:
    """Whenever a signal is put on its first program, put it on its second; return when."""
    times: dict[str, list[float]] = {signal: [] for signal in programs}
    while (now := sumo.simulation.getTime()) < end_s:
        sumo.simulationStep(0 if programs else end_s)
        for signal, (old, new) in programs.items():
            if sumo.trafficlight.getProgram(signal) == old:
                sumo.trafficlight.setProgram(signal, new)
                times[signal].append(now)
    return times


def free_speeds(name: str, kind: str, factor: float, edges: list[str], lanes: list[str]) -> Any:
    """The speed that a driver would keep on each lane that it may use."""
    speeds = {}
    with suppress(sumo.TraCIException):
        sumo.route.add(name, edges)
        sumo.vehicle.add(name, name, kind)
        sumo.vehicle.setSpeedFactor(name, factor)
        for lane in lanes:
            with suppress(sumo.TraCIException):
                sumo.vehicle.moveTo(name, lane, 0)
                speeds[lane] = sumo.vehicle.getAllowedSpeed(name)
    return speeds


def main() -> None:
    order = json.load(sys.stdin)
    sumo.start(order["command"])
    begin = sumo.simulation.getTime()
    answers = {"begin_s": begin, "step_s": sumo.simulation.getDeltaT(), "types": vehicle_types()}
    answers["held"] = hold(order["hold"], begin + order["seconds"])
    answers["speeds"] = [free_speeds(f"busband.{k}", *d) for k, d in enumerate(order["drivers"])]
    sumo.close()
    Path(order["answers"]).write_text(json.dumps(answers), encoding="utf-8")


if __name__ == "__main__":
    main()
