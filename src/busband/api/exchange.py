"""The verbs that read and write other programs' files."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from busband.api.arguments import (
    Corridors,
    File,
    Plans,
    as_corridor,
    as_list,
    as_plan,
    day_inputs,
    is_one,
    paths_among,
    source_files,
)
from busband.data.corridor import Corridor, Source
from busband.data.day import Day
from busband.data.errors import InputError
from busband.data.plan import Plan
from busband.data.settings import scoring_of
from busband.formats.day_files import load_planned_day, refuse_hours
from busband.formats.files import write_file
from busband.formats.outputs import check_output, check_suffix, check_writable
from busband.studies import comparison

Export = Literal["xlsx", "csv", "utdf", "sumo"]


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
    corridor: Corridors,
    plan: Plans,
    *,
    to: Export | None = None,
    output: File,
    source: File | None = None,
    force: bool = False,
    hours: Sequence[float] | str | None = None,
    starts: Sequence[str] | str | None = None,
) -> None:
    """Write a plan for the field, for Synchro or for SUMO.

    Args:
        corridor: A corridor, or its file. A list is the periods of one day.
        plan: A plan, or its file. For a day, a list or the folder of its plans.
        to: A timing sheet ("xlsx" or "csv"), a retimed copy of a "utdf" file or a "sumo"
            additional file. By default, what the output's extension says.
        output: The file to write.
        source: The UTDF file or scenario to start from, if not the one that was imported.
        force: Replace the output even if it is not an earlier one of busband.
        hours, starts: Of a day, as in `solve`; by default as it was solved.
    """
    check_writable(output := Path(output), paths_among(corridor, plan, source) * (not force))
    kind = _export_kind(to, output)
    if not is_one(corridor):
        if kind == "utdf" or source is not None:
            raise InputError("a UTDF file or a --source is of one period; export each period alone")
        day, plans = load_planned_day(as_list(corridor), plan, hours, starts)
        check_output(output, day_inputs(day, corridor, plan), force)
        return write_file(output, _day_export(day, plans, kind))
    refuse_hours(hours, starts)
    loaded = as_corridor(corridor)
    moved = loaded if source is None else _with_source(loaded, kind, Path(source))
    inputs = [*paths_among(corridor, plan, source), *source_files(loaded), *source_files(moved)]
    check_output(output, inputs, force)
    own = as_plan(plan, moved)
    if kind == "utdf":
        from busband.formats.utdf import utdf_bytes

        write_file(output, utdf_bytes(moved, own, _utdf_source(moved)))
    elif kind == "sumo":
        from busband.sumo.scenario import additional_text

        write_file(output, additional_text(moved, own))
    else:
        write_file(output, _sheets({"": (moved, own)}, kind))


def _day_export(day: Day, plans: list[Plan], kind: str) -> str | bytes:
    if kind != "sumo":
        return _sheets(
            {p.title: (p.corridor, own) for p, own in zip(day, plans, strict=True)}, kind
        )
    from busband.sumo.time_of_day import day_additional

    return day_additional(day, plans)


def _sheets(periods: dict[str, tuple[Corridor, Plan]], kind: str) -> bytes:
    from busband.reports.sheet_files import sheet_csv, sheet_xlsx
    from busband.reports.timing_sheet import TimingSheet

    sheets = {}
    for title, (corridor, plan) in periods.items():
        scoring = scoring_of(plan.settings, plan.settings.model if plan.settings else "traffic")
        sheets[title] = TimingSheet(comparison.recorded(corridor, plan, scoring))
    return (sheet_csv if kind == "csv" else sheet_xlsx)(sheets)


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
