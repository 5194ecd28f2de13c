"""The script that asks a running SUMO what no output file says, in a worker process.

`runs.run_empty` gives it its arguments and reads its answers.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import libsumo as sumo


def main(
    command: list[str],
    seconds: float,
    replacements: dict[str, list[str]],
    drivers: list[list[Any]],
    answers_file: str,
) -> None:
    """Run for so many `seconds`, and write the fields of `runs.EmptyRun` as JSON."""
    sumo.start(command)
    begin_s = sumo.simulation.getTime()
    answers = {
        "begin_s": begin_s,
        "step_s": sumo.simulation.getDeltaT(),
        "types": _vehicle_types(),
        "replaced_s": _run_replacing(replacements, begin_s + seconds),
        "speeds": [_free_speeds(f"busband.{n}", *driver) for n, driver in enumerate(drivers)],
    }
    sumo.close()
    Path(answers_file).write_text(json.dumps(answers), encoding="utf-8")


def _vehicle_types() -> dict[str, dict[str, Any]]:
    """Each type with every default, inherited value and vehicle class resolved."""
    types = sumo.vehicletype
    return {
        name: {
            "vehicle_class": types.getVehicleClass(name),
            "accel_mps2": types.getAccel(name),
            "decel_mps2": types.getDecel(name),
            "length_m": types.getLength(name),
            "min_gap_m": types.getMinGap(name),
            "speed_factor": types.getSpeedFactor(name),
        }
        for name in types.getIDList()
    }


def _run_replacing(replacements: dict[str, list[str]], end_s: float) -> dict[str, list[float]]:
    """Run to `end_s`. Whenever a signal is put on its old program, put it on its new one.

    Return the times at which that happened to each signal.
    """
    times_s: dict[str, list[float]] = {signal: [] for signal in replacements}
    while (now_s := sumo.simulation.getTime()) < end_s:
        if replacements:
            sumo.simulationStep()
        else:
            sumo.simulationStep(end_s)
        for signal, (old, new) in replacements.items():
            if sumo.trafficlight.getProgram(signal) == old:
                sumo.trafficlight.setProgram(signal, new)
                times_s[signal].append(now_s)
    return times_s


def _free_speeds(
    name: str, vehicle_type: str, speed_factor: float, edges: list[str], lanes: list[str]
) -> dict[str, float]:
    """The speed that a driver would keep on each lane. SUMO refuses those that it may not use."""
    speeds = {}
    with suppress(sumo.TraCIException):
        sumo.route.add(name, edges)
        sumo.vehicle.add(name, name, vehicle_type)
        sumo.vehicle.setSpeedFactor(name, speed_factor)
        for lane in lanes:
            with suppress(sumo.TraCIException):
                sumo.vehicle.moveTo(name, lane, 0)
                speeds[lane] = sumo.vehicle.getAllowedSpeed(name)
    return speeds
