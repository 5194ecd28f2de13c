"""The verb that writes a plan as a timing sheet, a UTDF file or a SUMO additional file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from busband.api.arguments import (
    Corridors,
    File,
    Plans,
    as_corridor,
    as_list,
    as_plan,
    input_files,
    input_files_of_day,
    is_single_period,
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


class ExportedFile(NamedTuple):
    """What messages call one kind of export, and how its name ends."""

    description: str
    suffix: str


# Of two kinds that share a suffix, the first is written unless the caller asks for the other.
EXPORTED_FILES = {
    "csv": ExportedFile("a CSV timing sheet", ".csv"),
    "xlsx": ExportedFile("a workbook", ".xlsx"),
    "sumo": ExportedFile("a SUMO additional file", ".xml"),
    "utdf": ExportedFile("a UTDF file", ".csv"),
}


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
        hours, starts: The periods of a day, as in `solve`; by default as the day was solved.
    """
    output = Path(output)
    # An output that is one of the named inputs is refused first, since that says more than a
    # complaint about its extension would.
    check_writable(output, [] if force else paths_among(corridor, plan, source))
    kind = _export_kind(to, output)
    if is_single_period(corridor):
        refuse_hours(hours, starts)
        loaded = as_corridor(corridor)
        inputs = input_files(loaded, corridor, plan, source)
        if source is not None:
            loaded = _with_source(loaded, kind, Path(source))
            inputs += source_files(loaded)
        check_output(output, inputs, force)
        content = _period_export(loaded, as_plan(plan, loaded), kind)
    else:
        if kind == "utdf" or source is not None:
            raise InputError("a UTDF file or a --source is of one period; export each period alone")
        day, plans = load_planned_day(as_list(corridor), plan, hours, starts)
        check_output(output, input_files_of_day(day, corridor, plan), force)
        content = _day_export(day, plans, kind)
    write_file(output, content)


def _export_kind(to: str | None, output: Path) -> str:
    """The kind of file to write, on which `to` and the output's extension have to agree."""
    kinds_with_suffix = [
        kind for kind, file in EXPORTED_FILES.items() if file.suffix == output.suffix.lower()
    ]
    if not to:
        if not kinds_with_suffix:
            raise InputError(f"{output}: say what to write, with --to xlsx, csv, utdf or sumo")
        to = kinds_with_suffix[0]
    if to not in EXPORTED_FILES:
        raise InputError(f"to: should be xlsx, csv, utdf or sumo (got {to!r})")
    file = EXPORTED_FILES[to]
    if kinds_with_suffix and to not in kinds_with_suffix:
        advice = f"end its name in {file.suffix}, or give --to {' or '.join(kinds_with_suffix)}"
        raise InputError(f"{output}: does not agree with --to {to}; {advice}")
    check_suffix(output, file.description, file.suffix)
    return to


def _period_export(corridor: Corridor, plan: Plan, kind: str) -> str | bytes:
    """The content of the file for one plan."""
    if kind == "utdf":
        from busband.formats.utdf import utdf_bytes

        return utdf_bytes(corridor, plan, _utdf_source(corridor))
    if kind == "sumo":
        from busband.sumo.scenario import additional_text

        return additional_text(corridor, plan)
    return _timing_sheets({"": (corridor, plan)}, kind)


def _day_export(day: Day, plans: list[Plan], kind: str) -> str | bytes:
    """The content of the one file that holds the plans of all periods."""
    if kind == "sumo":
        from busband.sumo.time_of_day import day_additional

        return day_additional(day, plans)
    periods = {
        period.title: (period.corridor, plan) for period, plan in zip(day, plans, strict=True)
    }
    return _timing_sheets(periods, kind)


def _timing_sheets(periods: dict[str, tuple[Corridor, Plan]], kind: str) -> bytes:
    """A CSV file or a workbook with a timing sheet for each period, under the period's title."""
    from busband.reports.sheet_files import sheet_csv, sheet_xlsx
    from busband.reports.timing_sheet import TimingSheet

    sheets = {}
    for title, (corridor, plan) in periods.items():
        model = plan.settings.model if plan.settings else "traffic"
        scoring = scoring_of(plan.settings, model)
        sheets[title] = TimingSheet(comparison.recorded(corridor, plan, scoring))
    if kind == "csv":
        return sheet_csv(sheets)
    return sheet_xlsx(sheets)


def _with_source(corridor: Corridor, kind: str, path: Path) -> Corridor:
    """The corridor as if it had been imported from `path`, along the same route."""
    if kind in ("csv", "xlsx"):
        raise InputError("--source does not apply to a timing sheet")
    route = None
    if corridor.source and corridor.source.kind == kind:
        route = corridor.source.route
    source = Source.checked({"kind": kind, "path": str(path.resolve()), "route": route})
    return corridor.replace(source=source)


def _utdf_source(corridor: Corridor) -> Path:
    """The UTDF file of which the export is a retimed copy."""
    if corridor.source is None or corridor.source.kind != "utdf":
        raise InputError(
            f"{corridor.name}: was not imported from UTDF; name the file to copy with --source, "
            "and give each intersection its node number as its `id`"
        )
    path = Path(corridor.source.path)
    if not path.exists():
        raise InputError(f"{path}: the UTDF file is not there; say where it is with --source")
    return path
