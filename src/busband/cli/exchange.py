"""The commands that read and write other programs' files: import, export and template."""

import logging
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from busband.cli.options import CORRIDOR_SUFFIXES, Force, Hours, Starts, option, split_files
from busband.data.errors import InputError

if TYPE_CHECKING:
    from busband.data.corridor import Corridor

log = logging.getLogger(__name__)

Text = str | None
SHEET_SUFFIXES = (".xlsx", ".csv")


def import_(
    file: Annotated[
        Path,
        Argument(
            metavar="FILE", help="A spreadsheet, Synchro UTDF, a SUMO scenario or a GTFS feed."
        ),
    ],
    output: Annotated[
        Path | None,
        option(
            "-o",
            "--output",
            metavar="CORRIDOR",
            help="The .yaml file to write, or an .xlsx or .csv to fill in.",
        ),
    ] = None,
    start: Annotated[
        Text, option("--from", metavar="ID", help="First UTDF node, SUMO edge or GTFS stop.")
    ] = None,
    end: Annotated[Text, option("--to", metavar="ID", help="Last node, edge or stop.")] = None,
    street: Annotated[
        Text, option("--street", metavar="NAME", help="Take this whole street (UTDF).")
    ] = None,
    back_from: Annotated[
        Text, option("--back-from", metavar="ID", help="Start of the way back.")
    ] = None,
    back_to: Annotated[Text, option("--back-to", metavar="ID", help="End of the way back.")] = None,
    osm: Annotated[
        Text, option("--osm", metavar="MAP", help="The .osm or .osm.pbf extract (GTFS).")
    ] = None,
    route: Annotated[
        list[str] | None,
        option("--route", metavar="ID", help="A route's id or short name; may be repeated."),
    ] = None,
    date: Annotated[
        Text, option("--date", metavar="DATE", help="Default: a typical weekday (GTFS).")
    ] = None,
    period: Annotated[
        Text, option("--period", metavar="TIMES", help="Default: 07:00-09:00 (GTFS).")
    ] = None,
    reach: Annotated[
        Text,
        option(
            "--reach",
            metavar="LENGTH",
            help="A stop this near a signal may move. Default: 150m (GTFS).",
        ),
    ] = None,
    timing: Annotated[
        Text,
        option(
            "--timing", metavar="CORRIDOR", help="Take signal timing and volumes from this (GTFS)."
        ),
    ] = None,
    sheet: Annotated[Text, option("--sheet", metavar="NAME", help="Sheet of a workbook.")] = None,
    encoding: Annotated[
        Text, option("--encoding", metavar="NAME", help="Code page, such as cp1251.")
    ] = None,
    name: Annotated[Text, option("--name", metavar="TEXT", help="Name of the corridor.")] = None,
    cycle: Annotated[
        Text, option("--cycle", metavar="S", help="Today's cycle (spreadsheet).")
    ] = None,
    car_speed: Annotated[
        Text, option("--car-speed", metavar="SPEED", help="Such as 50kmh or 35mph.")
    ] = None,
    headway: Annotated[
        Text,
        option(
            "--headway",
            metavar="S",
            help="Add a bus line: seconds between buses, or such as 10min.",
        ),
    ] = None,
    entries: Annotated[
        Text, option("--entries", metavar="TIMES", help="When buses enter, such as 7:12,7:24.")
    ] = None,
    bus_speed: Annotated[
        Text, option("--bus-speed", metavar="SPEED", help="Such as 40kmh or 25mph.")
    ] = None,
    dwell: Annotated[Text, option("--dwell", metavar="S", help="Seconds at each stop.")] = None,
    stops: Annotated[
        Text,
        option("--stops", metavar="SIDE", help="Today's stop at every signal: near, far or none."),
    ] = None,
    bus_lane: Annotated[
        Text, option("--bus-lane", metavar="KIND", help="exclusive or mixed.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        option(
            "--set", metavar="NAME=VALUE", help="Any other corridor-wide value, such as amber_s=4."
        ),
    ] = None,
    force: Force = False,
) -> None:
    """Turn a spreadsheet, a UTDF file, a SUMO scenario or open data into a corridor file."""
    # Each option that holds one text is a keyword of `busband.import_corridor` with the same name.
    arguments = dict(locals())
    texts = {name: value for name, value in arguments.items() if isinstance(value, str)}

    from busband.api import import_corridor, source_files
    from busband.formats.corridor_text import corridor_text
    from busband.formats.outputs import check_output, check_suffix

    if output:
        inputs = [Path(path) for path in (file, osm, timing) if path]
        check_output(output, inputs, force, is_import=True)
        check_suffix(output, "a corridor file", *CORRIDOR_SUFFIXES, *SHEET_SUFFIXES)
    keywords = _import_keywords(texts, settings or [])
    corridor = import_corridor(file, **keywords, route=route or None)
    if output:
        # Only now is it known which other files a SUMO scenario consists of.
        check_output(output, source_files(corridor), force, is_import=True)
        _write_corridor(corridor, output)
        print(f"{_one_line_summary(corridor)}; written to {output}")
    else:
        sys.stdout.write(corridor_text(corridor))
    _warn_of_gaps(corridor)


def export(
    files: Annotated[
        list[Path],
        Argument(
            metavar="CORRIDOR... PLAN",
            help="The corridor and its plan; or a day's corridors and the folder of their plans.",
        ),
    ],
    output: Annotated[Path, option("-o", "--output", metavar="FILE", help="The file to write.")],
    to: Annotated[
        Literal["xlsx", "csv", "utdf", "sumo"] | None,
        Option(
            help="A timing sheet, a retimed copy of the UTDF file, or a SUMO additional file. "
            "Default: by the output's extension."
        ),
    ] = None,
    source: Annotated[
        Path | None,
        option("--source", metavar="FILE", help="The UTDF file or scenario, if it has moved."),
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
    output: Annotated[
        Path, option("-o", "--output", metavar="FILE", help="A new .csv or .xlsx file.")
    ],
    force: Force = False,
) -> None:
    """Write a spreadsheet to fill in and import."""
    from busband.formats.sheet.template import write_template

    write_template(output, force)
    print(f"Written to {output}; fill it in, then run: busband import {output} -o corridor.yaml")


def _import_keywords(texts: dict[str, str], settings: list[str]) -> dict[str, Any]:
    """The keywords for `import_corridor`, from the text options and from each `--set`."""
    keywords: dict[str, Any] = dict(texts)
    back_from = keywords.pop("back_from", None)
    back_to = keywords.pop("back_to", None)
    if bool(back_from) != bool(back_to):
        raise InputError("give both ends of the way back, with --back-from and --back-to")
    for setting in settings:
        name, equals_sign, value = setting.partition("=")
        is_taken = name in keywords or name in ("path", "back", "route")
        if not equals_sign or is_taken:
            raise InputError(f"--set {setting}: should be NAME=VALUE, for a value not yet given")
        keywords[name] = value
    keywords["back"] = (back_from, back_to) if back_from else None
    return keywords


def _write_corridor(corridor: "Corridor", output: Path) -> None:
    """Write a corridor file, or a spreadsheet to fill in, as the output's extension says."""
    from busband.formats.corridor_file import text_at
    from busband.formats.files import write_file
    from busband.formats.outputs import sealed
    from busband.formats.sheet.writer import sheet_bytes

    if output.suffix.lower() in SHEET_SUFFIXES:
        write_file(output, sheet_bytes(corridor, output))
    else:
        write_file(output, sealed(text_at(corridor, output)))


def _one_line_summary(corridor: "Corridor") -> str:
    """Such as "Main Street: 4 signals over 3,900 ft at 90 s"."""
    from busband.data.display_units import DisplayUnits
    from busband.reports import words

    signals = corridor.intersections
    length_m = signals[-1].position_m.outbound - signals[0].position_m.outbound
    length = DisplayUnits(corridor.units).length(length_m)
    cycle = "with assumed timing" if corridor.timing_assumed else f"at {corridor.cycle_s:g} s"
    return f"{corridor.name}: {words.plural(len(signals), 'signal')} over {length} {cycle}"


def _warn_of_gaps(corridor: "Corridor") -> None:
    """Say what the import had to assume, and what the user may want to settle before solving."""
    from busband.reports.assumptions import assumption_text

    for assumption in corridor.assumed:
        log.warning("Assumed: %s", assumption_text(corridor, assumption))
    on_other_cycles = [signal for signal in corridor.intersections if not corridor.repeats(signal)]
    if on_other_cycles:
        names = ", ".join(f"{signal.name} ({signal.cycle_s:g} s)" for signal in on_other_cycles)
        log.warning("Other cycles: %s. `busband solve --cycle S` gives them all one.", names)
    if corridor.bus is None:
        log.warning(
            "There is no bus line, so plans serve cars alone. To add one, import with --headway "
            "600 and whatever you know of --bus-speed, --dwell, --stops and --bus-lane."
        )
