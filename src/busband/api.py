"""The verbs of the command line, for Python. Each imports its heavy parts when it is called."""

import datetime as dt
from collections.abc import Callable, Sequence
from functools import wraps
from inspect import signature
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, ParamSpec, TypeVar

from busband.data.corridor import Corridor, Source
from busband.data.errors import InputError
from busband.data.outcome import Outcome
from busband.data.plan import Plan, Verdict
from busband.data.schema import unknown_key
from busband.data.settings import Backend, Bands, Model, ReplayOptions, Scheme, Settings, scoring_of
from busband.formats.corridor_file import load_corridor
from busband.formats.files import write_file
from busband.formats.outputs import check_output, check_suffix, check_writable
from busband.formats.plan_file import load_plan
from busband.models import predict
from busband.optimize import find_plan
from busband.street import Street
from busband.studies import comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

P = ParamSpec("P")
R = TypeVar("R")
Export = Literal["xlsx", "csv", "utdf", "sumo"]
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
        car_speeds: Choose the cars' speed on each link in this range: in m/s, or such as
            "25mph:35mph".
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
    plan = None if plan is None else as_plan(plan, corridor)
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
    street = Street.of(corridor, as_plan(plan, corridor))
    runs = {"seeds": seeds, "first_seed": first_seed, "backend": backend, "threads": threads}
    place = {"network": network and Path(network), "generated": generated}
    kept = street.plan.settings
    scoring = scoring_of(kept, model, rho=rho, alpha=alpha, per_person=per_person, bands=bands)
    return replay(street, scoring, ReplayOptions.checked(runs | place)).outcome


def import_corridor(
    path: File,
    *,
    start: str | int | None = None,
    end: str | int | None = None,
    back: tuple[str, str] | None = None,
    street: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    osm: File | None = None,
    route: str | int | Sequence[str | int] | None = None,
    date: str | dt.date | None = None,
    period: str | None = None,
    reach: str | float | None = None,
    timing: Corridor | File | None = None,
    **values: Any,
) -> Corridor:
    """Read a spreadsheet, a Synchro UTDF file, a SUMO scenario, a GTFS feed or a corridor file.

    Args:
        path: The file.
        start, end: The corridor's first and last UTDF node, SUMO edge or GTFS stop.
        back: The first and last UTDF node or SUMO edge of the way back.
        street: A UTDF street name, to take that whole street.
        sheet: The sheet of a workbook.
        encoding: The code page of a text file, such as "cp1251".
        osm: The OpenStreetMap extract that goes with a GTFS feed.
        route: The id or short name of a GTFS route, or several.
        date, period: Of the timetable; by default a typical weekday and "07:00-09:00".
        reach: How far from a signal a stop may lie and still change side; by default 150 m.
        timing: A corridor of the same street, to take signal timing and volumes from.
        **values: Corridor-wide values, named as in a spreadsheet, such as `headway_s=600`,
            `bus_speed_mph=25` or `stops="near"`.
    """
    from busband.formats.corridor_text import corridor_data
    from busband.formats.exchange import chosen, corridor_of, read_draft

    path = Path(path)
    start, end = (None if node is None else str(node).strip() for node in (start, end))
    choices: dict[str, Any] = {"start": start, "end": end, "back": back, "street": street}
    choices |= {"osm": osm, "route": route, "date": date, "period": period, "reach": reach}
    choices |= {"sheet": sheet, "timing": timing}
    if path.is_dir() or path.suffix.lower() == ".zip":
        from busband.formats.open_data.choices import feed_draft

        return corridor_of(feed_draft(path, encoding, choices), path, values)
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
    to: Export | None = None,
    output: File,
    source: File | None = None,
    force: bool = False,
) -> None:
    """Write a plan for the field, for Synchro or for SUMO.

    Args:
        corridor: A corridor, or its file.
        plan: A plan, or its file.
        to: A timing sheet ("xlsx" or "csv"), a retimed copy of a "utdf" file or a "sumo"
            additional file. By default, what the output's extension says.
        output: The file to write.
        source: The UTDF file or scenario to start from, if not the one that was imported.
        force: Replace the output even if it is not an earlier one of busband.
    """
    loaded = as_corridor(corridor)
    check_writable(output := Path(output), _paths(corridor, plan, source) * (not force))
    kind = _export_kind(to, output)
    moved = loaded if source is None else _with_source(loaded, kind, Path(source))
    inputs = [*_paths(corridor, plan, source), *source_files(loaded), *source_files(moved)]
    check_output(output, inputs, force)
    plan = as_plan(plan, moved)
    if kind == "utdf":
        from busband.formats.utdf import utdf_bytes

        write_file(output, utdf_bytes(moved, plan, _utdf_source(moved)))
    elif kind == "sumo":
        from busband.sumo.scenario import additional_text

        write_file(output, additional_text(moved, plan))
    else:
        from busband.reports.sheet_files import sheet_csv, sheet_xlsx
        from busband.reports.timing_sheet import TimingSheet

        scoring = scoring_of(plan.settings, plan.settings.model if plan.settings else "traffic")
        sheets = {"": TimingSheet(comparison.recorded(moved, plan, scoring))}
        write_file(output, (sheet_csv if kind == "csv" else sheet_xlsx)(sheets))


@_suggests_keywords
def report(
    corridor: Corridor | File,
    plan: Plan | File | None = None,
    *,
    output: File,
    simulate: bool = True,
    seeds: int | None = None,
    threads: int | None = None,
    force: bool = False,
) -> Verdict | None:
    """Write a page that sets a plan beside today's timing, and return its verdict.

    Args:
        corridor: A corridor, or its file.
        plan: A plan, or its file. Without one, the page shows today alone.
        output: The HTML file to write.
        simulate: Run both in SUMO too.
        seeds: Runs of each; by default 8, or down to 3 on a long and busy corridor.
        threads: Cores to use; all by default.
        force: Replace the output even if it is not an earlier one of busband.
    """
    from busband.reports.plan_page import plan_page

    check_suffix(output := Path(output), "the report", ".html", ".htm")
    loaded = as_corridor(corridor)
    check_output(output, [*_paths(corridor, plan), *source_files(loaded)], force)
    plan = None if plan is None else as_plan(plan, loaded)
    scoring = scoring_of(plan.settings if plan else None, "traffic")
    if simulate:
        runs = {
            "seeds": seeds if seeds is not None else comparison.fitting_seeds(loaded),
            "threads": threads,
        }
        found = comparison.measured(
            loaded, plan, scoring, ReplayOptions.checked(runs | {"bands": False})
        )
    else:
        found = comparison.predicted(loaded, plan, scoring)
    write_file(output, plan_page(found))
    return found.verdict


@_suggests_keywords
def plot(
    corridor: Corridor | File,
    plan: Plan | File | None = None,
    *,
    output: File | None = None,
    axes: "Axes | Sequence[Axes] | None" = None,
    force: bool = False,
) -> "Figure":
    """Draw the time-space diagram of cars and buses, today beside a plan, and return its figure.

    Args:
        corridor: A corridor, or its file.
        plan: A plan, or its file. Without one, the diagram shows today alone.
        output: A PDF, PNG or SVG file to write.
        axes: Matplotlib axes to draw in: one for the plan, or two for today and the plan.
        force: Replace the output even if it is not an earlier one of busband.
    """
    from busband.reports.figures.before_after import figure_of
    from busband.reports.figures.saving import KINDS, drawing, rendered

    loaded, kind = as_corridor(corridor), Path(output or "").suffix.lower()[1:]
    if output is not None:
        if kind not in KINDS:
            raise InputError(f"{output}: end the diagram's name in .pdf, .png or .svg")
        check_output(Path(output), [*_paths(corridor, plan), *source_files(loaded)], force)
    streets = comparison.streets_of(loaded, None if plan is None else as_plan(plan, loaded))
    with drawing():
        figure = figure_of(streets, axes)
        if output is not None:
            write_file(Path(output), rendered(figure, kind))
    return figure


def as_corridor(corridor: Corridor | File) -> Corridor:
    return corridor if isinstance(corridor, Corridor) else load_corridor(corridor)


def source_files(corridor: Corridor) -> list[Path]:
    """The user's files behind a corridor, which no output may replace."""
    if corridor.source is None or not Path(corridor.source.path).exists():
        return [Path(corridor.map.path)] if corridor.map else []
    if corridor.source.kind == "utdf":
        return [Path(corridor.source.path)]
    from busband.sumo.scenario import scenario_files

    return scenario_files(corridor)


def _paths(*given: object) -> list[Path]:
    return [Path(each) for each in given if isinstance(each, str | PathLike)]


def _export_kind(to: str | None, output: Path) -> str:
    kinds = {
        "csv": ("a CSV timing sheet", ".csv"),
        "xlsx": ("a workbook", ".xlsx"),
        "sumo": ("a SUMO additional file", ".xml"),
        "utdf": ("a UTDF file", ".csv"),
    }
    fitting = [kind for kind, (_, suffix) in kinds.items() if suffix == output.suffix.lower()]
    if to is None and not fitting:
        raise InputError(f"{output}: say what to write, with --to xlsx, csv, utdf or sumo")
    if (to := to or fitting[0]) not in kinds:
        raise InputError(f"to: should be xlsx, csv, utdf or sumo (got {to!r})")
    if fitting and to not in fitting:
        advice = f"end its name in {kinds[to][1]}, or give --to {' or '.join(fitting)}"
        raise InputError(f"{output}: does not agree with --to {to}; {advice}")
    check_suffix(output, *kinds[to])
    return to


def as_plan(plan: Plan | File | None, corridor: Corridor) -> Plan:
    if plan is None:
        return Plan.today(corridor)
    loaded, source = (plan, "plan") if isinstance(plan, Plan) else (load_plan(plan), str(plan))
    loaded.check_fits(corridor, source)
    return loaded


def _with_source(corridor: Corridor, to: str, path: Path) -> Corridor:
    if to in ("csv", "xlsx"):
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
