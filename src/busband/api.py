"""The verbs of the command line, for Python. Each imports its heavy parts when it is called."""

from collections.abc import Callable
from functools import wraps
from inspect import signature
from os import PathLike
from pathlib import Path
from typing import Any, Literal, ParamSpec, TypeVar

from busband.data.corridor import Corridor, Source
from busband.data.errors import InputError
from busband.data.outcome import Outcome
from busband.data.plan import Plan
from busband.data.schema import unknown_key
from busband.data.settings import Backend, Bands, Model, ReplayOptions, Scheme, Settings, scoring_of
from busband.formats.corridor_file import load_corridor
from busband.formats.files import check_output, write_file
from busband.formats.plan_file import load_plan
from busband.models import predict
from busband.optimize import find_plan
from busband.street import Street

P = ParamSpec("P")
R = TypeVar("R")
File = str | PathLike[str]
Range = tuple[float, float] | float | str  # both ends, one value for both, or "MIN:MAX"


def _suggests_keywords(verb: Callable[P, R]) -> Callable[P, R]:
    """Answer a misspelt keyword like a misspelt key in a file."""
    known = list(signature(verb).parameters)

    @wraps(verb)
    def checked(*args: P.args, **kwargs: P.kwargs) -> R:
        for key in kwargs:
            if key not in known:
                raise InputError(f"{key}: {unknown_key(key, known)}")
        return verb(*args, **kwargs)

    return checked


@_suggests_keywords
def solve(
    corridor: Corridor | File,
    *,
    model: Model = "traffic",
    rho: float = 0.5,
    alpha: float = 0.45,
    per_person: bool = False,
    bands: Bands = "through",
    scheme: Scheme | None = None,
    cycle: Range | None = None,
    car_speeds: Range | None = None,
    bus_speeds: Range | None = None,
    left_order: bool = False,
    splits: bool = False,
    require_band: bool = True,
    min_band: float = 0.0,
    max_car_delay: float | None = None,
    margin: float = 0.0,
    max_moves: int | None = None,
    move_budget: float | None = None,
    pace_change: float | None = None,
    solver: Literal["highs", "gurobi"] = "highs",
    method: Literal["auto", "milp"] = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    confirm: bool = False,
    retime: bool = False,
) -> Plan:
    """Find a plan. It keeps these settings, its predicted figures and the solver's record.

    Args:
        corridor: A corridor, or its file.
        model: "traffic" for real streets, or "ideal" for the published model.
        rho: Weight of buses against cars, 0 to 1.
        alpha: Least share of the two-way band each way.
        per_person: Take `rho` from the occupancies (traffic).
        bands: One "through" band, or a band on each "link", weighted by flow.
        scheme: Whether offsets and stop sides may change. The default, "joint", frees both.
        cycle: Choose the cycle in this range, in seconds.
        car_speeds: Choose the cars' speed on each link in this range, in m/s.
        bus_speeds: Advise a bus speed on each link in this range, in m/s.
        left_order: Let protected left turns lead or lag.
        splits: Free the green times, within each phase's minimums (traffic).
        require_band: Insist on a band both ways, if only of zero width (ideal).
        min_band: Least two-way band, in seconds.
        max_car_delay: Keep a car trip's mean delay below this, in seconds (traffic).
        margin: Let no bus pass within this many seconds of red (ideal).
        max_moves: Move at most this many stops.
        move_budget: Limit the summed `move_cost` of the moved stops.
        pace_change: Limit the change in 1/speed between links, in s/m.
        solver: The MILP solver (ideal).
        method: "milp" uses the Pyomo model alone (ideal).
        time_limit: Return the best plan after this many seconds.
        seed: Seed of the search.
        threads: Cores to use; all by default.
        confirm: Race the best plans against today's in SUMO, and keep today's unless one wins.
        retime: Choose the cycle, splits, left-turn order and offsets for the least delay a
            person, and confirm. Stops stay, unless `scheme` says otherwise.
    """
    given = {key: value for key, value in locals().items() if value is not None}
    del given["corridor"]
    return find_plan(as_corridor(corridor), Settings.checked(given))


@_suggests_keywords
def evaluate(
    corridor: Corridor | File,
    plan: Plan | File | None = None,
    *,
    model: Model = "traffic",
    rho: float | None = None,
    alpha: float | None = None,
    per_person: bool | None = None,
    bands: Bands | None = None,
) -> Outcome:
    """Predict the figures of a plan.

    Args:
        corridor: A corridor, or its file.
        plan: A plan, or its file; today's by default.
        model: The model that predicts.
        rho, alpha, per_person, bands: As in `solve`; by default as the plan was solved.
    """
    corridor = as_corridor(corridor)
    plan = None if plan is None else _as_plan(plan, corridor)
    kept = plan.settings if plan else None
    scoring = scoring_of(kept, model, rho=rho, alpha=alpha, per_person=per_person, bands=bands)
    return predict(corridor, plan, scoring)


@_suggests_keywords
def simulate(
    corridor: Corridor | File,
    plan: Plan | File | None = None,
    *,
    model: Model = "traffic",
    rho: float | None = None,
    alpha: float | None = None,
    per_person: bool | None = None,
    bands: Bands | None = None,
    seeds: int = 8,
    first_seed: int = 1,
    backend: Backend = "libsumo",
    threads: int | None = None,
    network: File | None = None,
    generated: bool = False,
) -> Outcome:
    """Replay a plan in SUMO and measure its figures.

    Args:
        corridor: A corridor, or its file.
        plan: A plan, or its file; today's by default.
        model: The fleet. Imported from SUMO, the "traffic" fleet is the scenario's own.
        rho, alpha, per_person, bands: As in `solve`; by default as the plan was solved.
        seeds: Runs of the traffic fleet.
        first_seed: Seed of the first run.
        backend: SUMO in process ("libsumo"), over a socket ("traci") or on screen ("gui").
        threads: Cores to use; all by default.
        network: The folder of a network generated for this corridor, to reuse.
        generated: Use a generated network, not the imported scenario.
    """
    from busband.sumo.replay.replay import replay

    corridor = as_corridor(corridor)
    street = Street.of(corridor, _as_plan(plan, corridor))
    runs = {"seeds": seeds, "first_seed": first_seed, "backend": backend, "threads": threads}
    place = {"network": network and Path(network), "generated": generated}
    kept = street.plan.settings
    scoring = scoring_of(kept, model, rho=rho, alpha=alpha, per_person=per_person, bands=bands)
    return replay(street, scoring, ReplayOptions.checked(runs | place))


def import_corridor(
    path: File,
    *,
    start: str | int | None = None,
    end: str | int | None = None,
    back: tuple[str, str] | None = None,
    street: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    **values: Any,
) -> Corridor:
    """Read a spreadsheet, a Synchro UTDF file, a SUMO scenario or a corridor file.

    Args:
        path: The file.
        start, end: The corridor's first and last UTDF node or SUMO edge.
        back: The first and last UTDF node or SUMO edge of the way back.
        street: A UTDF street name, to take that whole street.
        sheet: The sheet of a workbook.
        encoding: The code page of a text file, such as "cp1251".
        **values: Corridor-wide values, named as in a spreadsheet, such as `headway_s=600`,
            `bus_speed_mph=25` or `stops="near"`.
    """
    from busband.formats.corridor_text import corridor_data
    from busband.formats.exchange import chosen, corridor_of, read_draft

    path = Path(path)
    start, end = (None if node is None else str(node).strip() for node in (start, end))
    choices = {"start": start, "end": end, "back": back, "street": street, "sheet": sheet}
    if path.suffix.lower() not in (".sumocfg", ".xml", ".gz", ".cfg"):
        return corridor_of(read_draft(path, encoding, choices), path, values)
    from busband.optimize.calibration import calibrated
    from busband.sumo.scenario import read_scenario

    found = read_scenario(path, *chosen(path, "a SUMO scenario", choices, "start", "end", "back"))
    return corridor_of((corridor_data(calibrated(found)), None), path, values)


def export_plan(
    corridor: Corridor | File,
    plan: Plan | File,
    *,
    to: Literal["csv", "utdf", "sumo"],
    output: File,
    source: File | None = None,
) -> None:
    """Write a plan for the field, for Synchro or for SUMO.

    Args:
        corridor: A corridor, or its file.
        plan: A plan, or its file.
        to: A timing sheet ("csv"), a retimed copy of a "utdf" file or a "sumo" additional file.
        output: The file to write.
        source: The UTDF file or scenario to start from, if not the one that was imported.
    """
    if to not in ("csv", "utdf", "sumo"):
        raise InputError(f"to: should be csv, utdf or sumo (got {to!r})")
    given = [Path(each) for each in (corridor, plan, source) if isinstance(each, str | PathLike)]
    loaded = as_corridor(corridor)
    moved = loaded if source is None else _with_source(loaded, to, Path(source))
    check_output(Path(output), [*given, *source_files(loaded), *source_files(moved)])
    plan = _as_plan(plan, moved)
    if to == "csv":
        from busband.report.timing_sheet import timing_sheet_bytes

        content: str | bytes = timing_sheet_bytes(moved, plan)
    elif to == "utdf":
        from busband.formats.utdf import utdf_bytes

        content = utdf_bytes(moved, plan, _utdf_source(moved))
    else:
        from busband.sumo.scenario import additional_text

        content = additional_text(moved, plan)
    write_file(Path(output), content)


def as_corridor(corridor: Corridor | File) -> Corridor:
    return corridor if isinstance(corridor, Corridor) else load_corridor(corridor)


def source_files(corridor: Corridor) -> list[Path]:
    """The user's files behind a corridor, which no output may replace."""
    if corridor.source is None or not Path(corridor.source.path).exists():
        return []
    if corridor.source.kind == "utdf":
        return [Path(corridor.source.path)]
    from busband.sumo.scenario import scenario_files

    return scenario_files(corridor)


def _as_plan(plan: Plan | File | None, corridor: Corridor) -> Plan:
    if plan is None:
        return Plan.today(corridor)
    loaded, source = (plan, "plan") if isinstance(plan, Plan) else (load_plan(plan), str(plan))
    loaded.check_fits(corridor, source)
    return loaded


def _with_source(corridor: Corridor, to: str, path: Path) -> Corridor:
    if to == "csv":
        raise InputError("--source does not apply to a timing sheet")
    route = corridor.source.route if corridor.source and corridor.source.kind == to else None
    source = Source.checked({"kind": to, "path": str(path.resolve()), "route": route})
    return corridor.replace(source=source)


def _utdf_source(corridor: Corridor) -> Path:
    if corridor.source is None or corridor.source.kind != "utdf":
        raise InputError(
            f"{corridor.name}: was not imported from UTDF; name the file to copy with --source, "
            "and give each intersection its node number as its `id`"
        )
    path = Path(corridor.source.path)
    if not path.exists():
        raise InputError(f"{path}: the UTDF file is not there; say where it is with --source")
    return path
