"""Our offsets against the shipped ones and tlsCoordinator.py, on Ingolstadt's network and demand.

Run `python benchmarks/scenario.py [ingolstadt7.sumocfg]`. The files are RESCO's `ingolstadt7`
(github.com/Pi-Star-Lab/RESCO, GPL-3.0), and are not part of this project.
"""

import sys
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

import busband
from busband.sumo.replay.losses import Losses, Meter
from busband.sumo.replay.scenario import run_seeds
from busband.sumo.replay.statistics import half_width
from busband.sumo.runner import ReplayOptions
from busband.sumo.scenario import additional_text, read_scenario
from busband.sumo.scenario.coordinator import run_coordinator
from busband.sumo.scenario.source import open_source

SCENARIO = Path(__file__).parents[2] / "shared/outside/sumo_ingolstadt7/ingolstadt7.sumocfg"
ENDS = ("124812856#0", "-266565295#5")
SEEDS = 10


def run(long: bool, scenario: Path = SCENARIO) -> list[dict[str, object]]:
    """With `long`, the plans of four more search seeds are replayed too."""
    if not scenario.exists():
        return [_row("Ingolstadt", "needs RESCO's ingolstadt7", "skipped: its files are absent")]
    results = _replay_all(scenario, search_seeds=5 if long else 1)
    rows = [_row(f"Ingolstadt, {name}", "reported", _describe(r)) for name, r in results.items()]
    for name in (name for name in results if name.startswith("busband")):
        for rival, figure, target in [
            ("shipped offsets", "corridor", "less time loss on the corridor"),
            ("tlsCoordinator.py", "corridor", "less time loss on the corridor"),
            ("shipped offsets", "network", "no more time loss in the network"),
        ]:
            ours, theirs = (_hours(results[plan], figure) for plan in (name, rival))
            gaps = [own - other for own, other in zip(ours, theirs, strict=True)]
            wins = f"lower in {sum(gap < 0 for gap in gaps)} of {SEEDS} seeds"
            measured = f"{_mean(gaps)} h ({fmean(gaps) / fmean(theirs):+.1%}), {wins}"
            rows.append(_row(f"Ingolstadt, {name} against {rival}", target, measured))
    return rows


def _replay_all(path: Path, search_seeds: int) -> dict[str, list[Losses]]:
    corridor = read_scenario(path, *ENDS)
    scenario, layout = open_source(corridor)
    meter = Meter.of(scenario, layout, corridor.bus is not None, {})
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        files = {"shipped offsets": [], "tlsCoordinator.py": [run_coordinator(scenario, folder)]}
        for seed in range(search_seeds):
            plan = folder / f"plan{seed}.add.xml"
            text = additional_text(corridor, busband.solve(corridor, seed=seed))
            plan.write_text(text, encoding="utf-8")
            files[f"busband, search seed {seed}" if seed else "busband"] = [plan]
        results = {}
        for number, (name, own) in enumerate(files.items()):
            (runs := folder / str(number)).mkdir()
            additionals = [*scenario.config.additionals, *own]
            results[name] = run_seeds(meter, runs, additionals, ReplayOptions(seeds=SEEDS))
    return results


def _hours(results: list[Losses], figure: str) -> list[float]:
    return [getattr(losses, f"{figure}_s") / 3600 for losses in results]


def _mean(values: list[float]) -> str:
    return f"{fmean(values):.1f} ± {half_width(values):.1f}"


def _describe(results: list[Losses]) -> str:
    hours = [f"{figure} {_mean(_hours(results, figure))} h" for figure in ("corridor", "network")]
    counts = [f"{sum(r.incidents[kind] for r in results)} {kind}" for kind in results[0].incidents]
    return ", ".join(hours + counts)


def _row(case: str, target: str, measured: str) -> dict[str, object]:
    return {"case": case, "target": target, "measured": measured}


if __name__ == "__main__":
    for row in run(False, *map(Path, sys.argv[1:2])):
        print(*row.values(), sep=" | ")
