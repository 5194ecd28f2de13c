"""What a measured replay costs beside plain `sumo` on the same vehicles, in processor time."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import busband
from busband.data.settings import ReplayOptions
from busband.street import Street
from busband.sumo import tools
from busband.sumo.generated.site import generated_site
from busband.sumo.generated.stage import Stage
from busband.sumo.runner import command_of

JINAN = Path(__file__).parents[1] / "networks" / "jinan" / "corridor.yaml"


def run(long: bool) -> list[tuple[str, str]]:
    corridor = busband.load_corridor(JINAN)
    began = _processor_s()
    busband.simulate(corridor, threads=1)
    ours, plain = _processor_s() - began, _plain_s(Street.of(corridor))
    measured = f"{ours / plain:.2f} times ({ours:.1f} s against {plain:.1f} s)"
    case = "SUMO replay of Jinan, with network, demand, probes and measurement"
    return [(case, measured)]


def _processor_s() -> float:
    return sum(os.times()[:4])


def _plain_s(street: Street) -> float:
    """The same seeds with no detector and no output file; preparing them is not timed."""
    spent = 0.0
    with TemporaryDirectory() as scratch:
        site = generated_site(Stage.build(street, Path(scratch), None), is_ideal=False)
        for seed in ReplayOptions().seed_range:
            run = site.run(Path(scratch, f"seed{seed}"), seed, meters=[], arguments=[])
            arguments = command_of(run.arguments)[1:]
            began = _processor_s()
            tools.run_tool("sumo", arguments)
            spent += _processor_s() - began
    return spent
