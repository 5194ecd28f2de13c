"""What the solving and simulating rules do. Each reads its plan back from the file."""

import json
import logging
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from pydantic import TypeAdapter

from busband.data.corridor import Corridor
from busband.data.errors import BusbandError
from busband.data.outcome import Outcome
from busband.data.plan import Plan
from busband.data.settings import Model, ReplayOptions, Settings, scoring_of
from busband.formats.corridor_file import load_corridor, save_corridor
from busband.formats.files import write_file
from busband.formats.plan_file import load_plan, save_plan
from busband.models import predict
from busband.optimize import find_plan
from busband.street import Street
from busband.studies.sweeps import model_of, varied

Options = Mapping[str, Any]
MODELS: tuple[Model, Model] = ("ideal", "traffic")
_RUNS = TypeAdapter(dict[str, Outcome])


@contextmanager
def logged(log_file: str) -> Iterator[None]:
    """Send progress to the rule's log, and a failure to both the log and the terminal."""
    handler = logging.FileHandler(log_file, mode="w", encoding="utf-8")
    logger = logging.getLogger("busband")
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        yield
    except BusbandError as error:
        logger.error("error: %s", error)
        sys.exit(f"error: {error}")
    except Exception:
        logger.exception("The job failed.")
        raise


def save_runs(runs: dict[str, Outcome], path: str) -> None:
    write_file(Path(path), _RUNS.dump_json(runs, exclude_none=True))


def load_runs(path: Path) -> dict[str, Outcome]:
    return _RUNS.validate_json(path.read_bytes())


def record_corridor(text: str, output: str) -> None:
    save_corridor(Corridor.checked(json.loads(text)), output)


def record_config(config: Options, output: str) -> None:
    write_file(Path(output), yaml.safe_dump(config, sort_keys=False, default_flow_style=None))


def record_published(text: str, scoring: Options, output: str) -> None:
    _save_reference(Plan.checked(json.loads(text)), scoring, output)


def coordinate_signals(corridor: str, cycle_s: float | None, scoring: Options, output: str) -> None:
    from busband.sumo.generated.coordinator import coordinated_plan

    plan = coordinated_plan(load_corridor(corridor), cycle_s=cycle_s)
    _save_reference(plan, scoring, output)


def solve_scheme(corridor_file: str, options: Options, output: str, threads: int) -> None:
    corridor = load_corridor(corridor_file)
    if options["scheme"] == "current" and options.get("priority"):
        from busband.optimize.equipping import equipped_today

        _save_reference(equipped_today(corridor, Settings.checked(dict(options))), options, output)
    elif options["scheme"] == "current" and not Street.of(corridor).has_common_cycle:
        _save_reference(Plan.today(corridor), options, output)
    else:
        save_plan(_solve(corridor, options, threads), output)


def predict_plans(corridor_file: str, plans: Sequence[str], output: str) -> None:
    corridor = load_corridor(corridor_file)
    runs = {
        f"{Path(plan).stem}.{model}": _predict(corridor, plan, model)
        for plan in plans
        for model in MODELS
    }
    save_runs(runs, output)


def replay_plan(
    corridor: str,
    plan: str,
    network: Sequence[str],
    twin: Sequence[str],
    options: Options,
    output: str,
    threads: int,
) -> None:
    """`twin` may name another plan and its replay, which serves if the two plans are the same."""
    if twin and _decisions(twin[0]) == _decisions(plan):
        logging.getLogger(__name__).info("The same plan as %s, whose replay is used.", twin[0])
        [outcome] = load_runs(Path(twin[1])).values()
    else:
        fleet = {**options, "network": Path(network[0]).parent if network else None}
        outcome = _replay(load_corridor(corridor), plan, fleet, threads)
    save_runs({f"{Path(plan).stem}.{options['model']}": outcome}, output)


def predict_sweep(
    corridor_file: str,
    sweep: str,
    points: Sequence[Options],
    plans: Sequence[str],
    folder: str,
    threads: int,
) -> None:
    """Solve and predict every point in one process, so that start-up is paid once."""
    corridor, runs = load_corridor(corridor_file), {}
    schemes = {Path(plan).stem: plan for plan in plans}
    for point in points:
        here = varied(corridor, sweep, point["value"])
        path = Path(folder, f"{key_of(point)}.json")
        options = dict(point["options"])
        if sweep == "car_ceiling":
            reference = _predict(here, plans[0], "traffic").figures.mean_car_delay_s or 0.0
            options["max_car_delay"] = max(round(float(point["value"]) * reference, 1), 0.1)
        if options:
            save_plan(_solve(here, options, threads), path)
        else:
            save_plan(load_plan(schemes[point["series"]]), path)
        runs[key_of(point)] = Outcome(_predict(here, path, model_of(sweep)).figures)
    save_runs(runs, str(Path(folder, "predicted.json")))


def confirm_sweep(
    corridor_file: str,
    sweep: str,
    points: Sequence[Options],
    folder: str,
    options: Options,
    output: str,
    threads: int,
) -> None:
    """Replay every series of a sweep at one value."""
    corridor, runs = load_corridor(corridor_file), {}
    for point in points:
        here = varied(corridor, sweep, point["value"])
        # An imported scenario has its own demand, which a changed corridor file does not reach.
        fleet: Options = options if here is corridor else {**options, "generated": True}
        plan = Path(folder, f"{key_of(point)}.json")
        outcome = _replay(here, plan, fleet, threads)
        runs[key_of(point)] = Outcome(outcome.figures)
    save_runs(runs, output)


def key_of(point: Options) -> str:
    return f"{point['series']}@{point['value']}"


def _solve(corridor: Corridor, options: Options, threads: int) -> Plan:
    """Where the timing is assumed, the study has one baseline, and no plan needs its own."""
    settings = Settings.checked({**options, "threads": threads})
    if not corridor.timing_assumed or settings.confirm:
        return find_plan(corridor, settings)
    return find_plan(corridor.replace(timing_assumed=False), settings).replace(verdict=None)


def _predict(corridor: Corridor, plan_file: str | Path, model: Model) -> Outcome:
    plan = load_plan(plan_file)
    return predict(corridor, plan, scoring_of(plan.settings, model))


def _replay(corridor: Corridor, plan_file: str | Path, options: Options, threads: int) -> Outcome:
    from busband.sumo.replay.replay import replay

    plan, runs = load_plan(plan_file), {**options, "threads": threads}
    scoring = scoring_of(plan.settings, runs.pop("model"))
    return replay(Street.of(corridor, plan), scoring, ReplayOptions.checked(runs)).outcome


def _save_reference(plan: Plan, options: Options, output: str) -> None:
    save_plan(plan.replace(settings=Settings.checked(dict(options))), output)


def _decisions(plan: str) -> dict[str, Any]:
    return load_plan(plan).model_dump(exclude={"settings", "predicted", "solver"})
