"""What a measured replay costs beside plain `sumo` on the same vehicles, in processor time."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import busband
from busband.street import Street
from busband.sumo import markup, tools
from busband.sumo.generated import buses
from busband.sumo.generated.fleets import TRAFFIC
from busband.sumo.generated.stage import Stage
from busband.sumo.replay.replay import traffic_run
from busband.sumo.runner import ReplayOptions, command_of

JINAN = Path(__file__).parents[1] / "networks" / "jinan" / "corridor.yaml"


def run(long: bool) -> list[dict[str, object]]:
    corridor = busband.load_corridor(JINAN)
    began = _processor_s()
    busband.simulate(corridor, threads=1)
    ours, plain = _processor_s() - began, _plain_s(Street.of(corridor))
    measured = f"{ours / plain:.2f} times ({ours:.1f} s against {plain:.1f} s)"
    case = "SUMO replay of Jinan, with network, demand, probes and measurement"
    return [{"case": case, "target": "at most 1.5 times plain sumo", "measured": measured}]


def _processor_s() -> float:
    return sum(os.times()[:4])


def _plain_s(street: Street) -> float:
    """The same seeds with no detector and no output file; preparing them is not timed."""
    spent = 0.0
    with TemporaryDirectory() as scratch:
        stage = Stage.build(street, Path(scratch), None)
        for seed in ReplayOptions().seed_range:
            journeys = buses.traffic_journeys(street, seed, TRAFFIC.step_s)
            arguments = command_of(traffic_run(stage, seed, journeys, paths=False))[1:]
            for option in ("--tripinfo-output", "--statistic-output"):
                del arguments[arguments.index(option) : arguments.index(option) + 2]
            additions = stage.file(f"seed{seed}", "add")
            parts = markup.read(additions, "additional")[0]
            markup.write(additions, "additional", [p for p in parts if "Loop" not in p.tag])
            began = _processor_s()
            tools.run_tool("sumo", arguments)
            spent += _processor_s() - began
    return spent
