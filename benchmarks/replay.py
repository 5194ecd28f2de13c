"""What a measured replay costs beside plain `sumo` on the same vehicles, in processor time."""

from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

import busband
from benchmarks.corridors import shipped
from busband.data.settings import ReplayOptions
from busband.street import Street
from busband.sumo import tools
from busband.sumo.generated.built_network import BuiltNetwork
from busband.sumo.generated.plan_setup import generated_setup
from busband.sumo.runner import command_of


def run(long: bool) -> list[tuple[str, str]]:
    corridor = shipped("jinan")
    began_s = _processor_s()
    busband.simulate(corridor, threads=1)
    replay_s = _processor_s() - began_s
    plain_s = _plain_sumo_s(Street.of(corridor))
    measured = f"{replay_s / plain_s:.2f} times ({replay_s:.1f} s against {plain_s:.1f} s)"
    case = "SUMO replay of Jinan, with network, demand, probes and measurement"
    return [(case, measured)]


def _processor_s() -> float:
    """The time used by this process and all that it started, whether or not they have ended."""
    this_process = psutil.Process()
    used_s = 0.0
    for process in [this_process, *this_process.children(recursive=True)]:
        times = process.cpu_times()
        used_s += times.user + times.system + times.children_user + times.children_system
    return used_s


def _plain_sumo_s(street: Street) -> float:
    """The same seeds with no detector and no output file. Preparing them is not timed."""
    used_s = 0.0
    with TemporaryDirectory() as scratch:
        setup = generated_setup(BuiltNetwork.of(street, Path(scratch), None), is_ideal=False)
        for seed in ReplayOptions().seed_range:
            folder = Path(scratch, f"seed{seed}")
            sumo_run = setup.traffic_run(folder, seed, detectors=[], arguments=[])
            # SUMO refuses a device that logs routes when there is no file to log them to.
            arguments = [
                argument
                for argument in command_of(sumo_run.arguments)[1:]
                if not argument.startswith("--device.vehroute")
            ]
            began_s = _processor_s()
            tools.run_tool("sumo", arguments)
            used_s += _processor_s() - began_s
    return used_s
