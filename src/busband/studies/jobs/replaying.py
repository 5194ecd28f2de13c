"""The jobs that run SUMO and its tools."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from busband.data.corridor import Corridor
from busband.data.outcome import Outcome
from busband.data.settings import ReplayOptions, scoring_of
from busband.formats.corridor_file import load_corridor
from busband.formats.plan_file import load_plan
from busband.optimize.measurement import Measurement
from busband.street import Street
from busband.studies.jobs.recording import save_unsolved
from busband.studies.runs import StoredRun, load_runs, save_runs
from busband.studies.sweeps import SweepPoint, key_of, varied

log = logging.getLogger(__name__)


def coordinate_signals(
    corridor_file: str, cycle_s: float | None, scoring: Mapping[str, Any], output: str
) -> None:
    """The plan of SUMO's own tlsCoordinator.py."""
    from busband.sumo.generated.coordinator import coordinated_plan

    save_unsolved(coordinated_plan(load_corridor(corridor_file), cycle_s=cycle_s), scoring, output)


def replay_plan(
    corridor_file: str,
    plan_file: str,
    network_files: Sequence[str],
    equivalent: Sequence[str],
    options: Mapping[str, Any],
    output: str,
    threads: int,
) -> None:
    """Replay one plan with one fleet.

    `equivalent` is empty, or names the plan and the replay of an earlier scheme. If that plan has
    turned out the same, its replay serves for both.
    """
    if equivalent and _decisions(equivalent[0]) == _decisions(plan_file):
        log.info("The same plan as %s, whose replay is used.", equivalent[0])
        [run] = load_runs(Path(equivalent[1])).values()
    else:
        network = Path(network_files[0]).parent if network_files else None
        corridor = load_corridor(corridor_file)
        run = _replay(corridor, plan_file, {**options, "network": network}, threads)
    save_runs({f"{Path(plan_file).stem}.{options['model']}": run}, output)


def confirm_sweep(
    corridor_file: str,
    sweep: str,
    points: Sequence[SweepPoint],
    folder: str,
    options: Mapping[str, Any],
    output: str,
    threads: int,
) -> None:
    """Replay every series of a sweep at one value."""
    corridor = load_corridor(corridor_file)
    runs = {}
    for point in points:
        changed = varied(corridor, sweep, point["value"])
        # An imported scenario has its own demand, which a changed corridor file does not reach.
        point_options = options if changed is corridor else {**options, "generated": True}
        run = _replay(changed, Path(folder, f"{key_of(point)}.json"), point_options, threads)
        runs[key_of(point)] = Outcome(run.figures)
    save_runs(runs, output)


def _replay(
    corridor: Corridor, plan_file: str | Path, options: Mapping[str, Any], threads: int
) -> StoredRun:
    """`options` are those of `ReplayOptions`, and the `model` whose fleet is to run."""
    from busband.sumo.replay.replay import replay

    plan = load_plan(plan_file)
    street = Street.of(corridor, plan)
    replay_options = {**options, "threads": threads}
    scoring = scoring_of(plan.settings, replay_options.pop("model"))
    replayed = replay(street, scoring, ReplayOptions.checked(replay_options))
    return StoredRun(**vars(replayed.outcome), seeds=Measurement.of(street, replayed).runs)


def _decisions(plan_file: str) -> dict[str, Any]:
    return load_plan(plan_file).model_dump(exclude={"settings", "predicted", "solver"})
