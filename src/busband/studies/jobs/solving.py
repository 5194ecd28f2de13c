"""The jobs that find a study's plans: for a scheme, and for the points of a sweep."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from busband.data.corridor import Corridor
from busband.data.outcome import Outcome
from busband.data.plan import Plan
from busband.data.settings import Settings
from busband.formats.corridor_file import load_corridor
from busband.formats.plan_file import load_plan, save_plan
from busband.optimize import find_plan
from busband.street import Street
from busband.studies.jobs.predicting import predict_file
from busband.studies.jobs.recording import save_unsolved
from busband.studies.runs import save_runs
from busband.studies.sweeps import SweepPoint, key_of, model_of, varied

LOWEST_CEILING_S = 0.1  # A ceiling on car delay has to be positive.


def solve_scheme(corridor_file: str, options: Mapping[str, Any], output: str, threads: int) -> None:
    """Today's timing needs no search, and so is allowed even where its signals share no cycle."""
    corridor = load_corridor(corridor_file)
    keeps_timing = options["scheme"] == "current"
    if keeps_timing and options.get("priority"):
        from busband.optimize.equipping import equipped_today

        save_unsolved(equipped_today(corridor, Settings.checked(dict(options))), options, output)
    elif keeps_timing and not Street.of(corridor).has_common_cycle:
        save_unsolved(Plan.today(corridor), options, output)
    else:
        save_plan(_solve(corridor, options, threads), output)


def predict_sweep(
    corridor_file: str,
    sweep: str,
    points: Sequence[SweepPoint],
    plan_files: Sequence[str],
    folder: str,
    threads: int,
) -> None:
    """Solve and predict every point in one process, so that starting up is paid for once.

    `plan_files` are the plans that the sweep tests unchanged, or takes its ceiling from.
    """
    corridor = load_corridor(corridor_file)
    file_of_scheme = {Path(file).stem: file for file in plan_files}
    runs = {}
    for point in points:
        changed = varied(corridor, sweep, point["value"])
        options = dict(point["options"])
        if sweep == "car_ceiling":
            reference = predict_file(changed, plan_files[0], "traffic").figures
            ceiling_s = float(point["value"]) * (reference.mean_car_delay_s or 0.0)
            options["max_car_delay"] = max(round(ceiling_s, 1), LOWEST_CEILING_S)
        if options:
            plan = _solve(changed, options, threads)
        else:
            plan = load_plan(file_of_scheme[point["series"]])
        plan_file = Path(folder, f"{key_of(point)}.json")
        save_plan(plan, plan_file)
        runs[key_of(point)] = Outcome(predict_file(changed, plan_file, model_of(sweep)).figures)
    save_runs(runs, Path(folder, "predicted.json"))


def _solve(corridor: Corridor, options: Mapping[str, Any], threads: int) -> Plan:
    """Where the timing is assumed, the study has one baseline, and no plan needs its own."""
    settings = Settings.checked({**options, "threads": threads})
    if not corridor.timing_assumed or settings.confirm:
        return find_plan(corridor, settings)
    return find_plan(corridor.replace(timing_assumed=False), settings).replace(verdict=None)
