"""The commands that take users' files in and hand plans back."""

import logging
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from busband.cli.plans import Force, Hours, Starts, split_files
from busband.data.errors import InputError

if TYPE_CHECKING:
    from busband.data.corridor import Corridor

log = logging.getLogger(__name__)

Text = str | None


def _flag(name: str, metavar: str, help_text: str) -> Any:
    names = ["-o", name] if name == "--output" else [name]
    return Option(*names, help=help_text, metavar=metavar, show_default=False)


def import_(
    file: Annotated[
        Path,
        Argument(
            metavar="FILE", help="A spreadsheet, Synchro UTDF, a SUMO scenario or a GTFS feed."
        ),
    ],
    output: Annotated[
        Path | None,
        _flag("--output", "CORRIDOR", "The .yaml file to write, or an .xlsx or .csv to fill in."),
    ] = None,
    start: Annotated[
        Text, _flag("--from", "ID", "First UTDF node, SUMO edge or GTFS stop.")
    ] = None,
    end: Annotated[Text, _flag("--to", "ID", "Last node, edge or stop.")] = None,
    street: Annotated[Text, _flag("--street", "NAME", "Take this whole street (UTDF).")] = None,
    back_from: Annotated[Text, _flag("--back-from", "ID", "Start of the way back.")] = None,
    back_to: Annotated[Text, _flag("--back-to", "ID", "End of the way back.")] = None,
    osm: Annotated[Text, _flag("--osm", "MAP", "The .osm or .osm.pbf extract (GTFS).")] = None,
    route: Annotated[
        list[str] | None, _flag("--route", "ID", "A route's id or short name; may be repeated.")
    ] = None,
    date: Annotated[Text, _flag("--date", "DATE", "Default: a typical weekday (GTFS).")] = None,
    period: Annotated[Text, _flag("--period", "TIMES", "Default: 07:00-09:00 (GTFS).")] = None,
    reach: Annotated[
        Text,
        _flag("--reach", "LENGTH", "A stop this near a signal may move. Default: 150m (GTFS)."),
    ] = None,
    timing: Annotated[
        Text, _flag("--timing", "CORRIDOR", "Take signal timing and volumes from this (GTFS).")
    ] = None,
    sheet: Annotated[Text, _flag("--sheet", "NAME", "Sheet of a workbook.")] = None,
    encoding: Annotated[Text, _flag("--encoding", "NAME", "Code page, such as cp1251.")] = None,
    name: Annotated[Text, _flag("--name", "TEXT", "Name of the corridor.")] = None,
    cycle: Annotated[Text, _flag("--cycle", "S", "Today's cycle (spreadsheet).")] = None,
    car_speed: Annotated[Text, _flag("--car-speed", "SPEED", "Such as 50kmh or 35mph.")] = None,
    headway: Annotated[
        Text, _flag("--headway", "S", "Add a bus line: seconds between buses, or such as 10min.")
    ] = None,
    entries: Annotated[
        Text, _flag("--entries", "TIMES", "When buses enter, such as 7:12,7:24.")
    ] = None,
    bus_speed: Annotated[Text, _flag("--bus-speed", "SPEED", "Such as 40kmh or 25mph.")] = None,
    dwell: Annotated[Text, _flag("--dwell", "S", "Seconds at each stop.")] = None,
    stops: Annotated[
        Text, _flag("--stops", "SIDE", "Today's stop at every signal: near, far or none.")
    ] = None,
    bus_lane: Annotated[Text, _flag("--bus-lane", "KIND", "exclusive or mixed.")] = None,
    settings: Annotated[
        list[str] | None,
        _flag("--set", "NAME=VALUE", "Any other corridor-wide value, such as amber_s=4."),
    ] = None,
    force: Force = False,
) -> None:
    """Turn a spreadsheet, a UTDF file, a SUMO scenario or open data into a corridor file."""
    options = {key: value for key, value in locals().items() if isinstance(value, str)}
    from busband.api import import_corridor, source_files
    from busband.formats.corridor_file import text_at
    from busband.formats.corridor_text import corridor_text
    from busband.formats.files import write_file
    from busband.formats.outputs import check_output, check_suffix, sealed
    from busband.formats.sheet.writer import sheet_bytes

    if output:
        check_output(output, [file, *map(Path, filter(None, [osm, timing]))], force, is_import=True)
        check_suffix(output, "a corridor file", ".yaml", ".yml", ".xlsx", ".csv")
    corridor = import_corridor(file, **_arguments(options, settings or []), route=route or None)
    if output:
        check_output(output, source_files(corridor), force, is_import=True)
        is_sheet = output.suffix.lower() in (".xlsx", ".csv")
        write_file(
            output, sheet_bytes(corridor, output) if is_sheet else sealed(text_at(corridor, output))
        )
        print(f"{_summary(corridor)}; written to {output}")
    else:
        sys.stdout.write(corridor_text(corridor))
    _advise(corridor)


def export(
    files: Annotated[
        list[Path],
        Argument(
            metavar="CORRIDOR... PLAN",
            help="The corridor and its plan; or a day's corridors and the folder of their plans.",
        ),
    ],
    output: Annotated[Path, _flag("--output", "FILE", "The file to write.")],
    to: Annotated[
        Literal["xlsx", "csv", "utdf", "sumo"] | None,
        Option(
            help="A timing sheet, a retimed copy of the UTDF file, or a SUMO additional file. "
            "Default: by the output's extension."
        ),
    ] = None,
    source: Annotated[
        Path | None, _flag("--source", "FILE", "The UTDF file or scenario, if it has moved.")
    ] = None,
    hours: Hours = None,
    starts: Starts = None,
    force: Force = False,
) -> None:
    """Write a plan for the field, for Synchro or for SUMO."""
    from busband.api import export_plan

    corridor, plan = split_files(files)
    if plan is None:
        raise InputError(f"{files[-1]}: is not a plan; name one after the corridor")
    export_plan(
        corridor, plan, to=to, output=output, source=source, force=force, hours=hours, starts=starts
    )
    print(f"Written to {output}")


def template(
    output: Annotated[Path, _flag("--output", "FILE", "A new .csv or .xlsx file.")],
    force: Force = False,
) -> None:
    """Write a spreadsheet to fill in and import."""
    from busband.formats.sheet.template import write_template

    write_template(output, force)
    print(f"Written to {output}; fill it in, then run: busband import {output} -o corridor.yaml")


def _arguments(options: dict[str, Any], settings: list[str]) -> dict[str, Any]:
    back = options.pop("back_from", None), options.pop("back_to", None)
    if any(back) and not all(back):
        raise InputError("give both ends of the way back, with --back-from and --back-to")
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not equals or name in options or name in ("path", "back", "route"):
            raise InputError(f"--set {setting}: should be NAME=VALUE, for a value not yet given")
        options[name] = value
    return options | {"back": back if all(back) else None}


def _summary(corridor: "Corridor") -> str:
    from busband.data.display_units import DisplayUnits
    from busband.reports import words

    signals = corridor.intersections
    length = DisplayUnits(corridor.units).length(
        signals[-1].position_m.outbound - signals[0].position_m.outbound
    )
    cycle = "with assumed timing" if corridor.timing_assumed else f"at {corridor.cycle_s:g} s"
    return f"{corridor.name}: {words.plural(len(signals), 'signal')} over {length} {cycle}"


def _advise(corridor: "Corridor") -> None:
    from busband.reports.assumptions import assumption_text

    for note in corridor.assumed:
        log.warning("Assumed: %s", assumption_text(corridor, note))
    if odd := [signal for signal in corridor.intersections if not corridor.repeats(signal)]:
        names = ", ".join(f"{signal.name} ({signal.cycle_s:g} s)" for signal in odd)
        log.warning("Other cycles: %s. `busband solve --cycle S` gives them all one.", names)
    if corridor.bus is None:
        log.warning(
            "There is no bus line, so plans serve cars alone. To add one, import with --headway "
            "600 and whatever you know of --bus-speed, --dwell, --stops and --bus-lane."
        )
