"""The verb that makes a corridor from another program's file."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from busband.api.arguments import File
from busband.data.corridor import Corridor

if TYPE_CHECKING:
    from busband.formats.exchange import Draft

SUMO_SUFFIXES = (".sumocfg", ".xml", ".gz", ".cfg")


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
        date, period: When to read the timetable; by default a typical weekday and "07:00-09:00".
        reach: How far from a signal a stop may lie and still change side; by default 150 m.
        timing: A corridor of the same street, to take signal timing and volumes from.
        **values: Corridor-wide values, named as in a spreadsheet, such as `headway_s=600`,
            `bus_speed_mph=25` or `stops="near"`.
    """
    from busband.formats.exchange import corridor_of, read_draft

    path = Path(path)
    # Each reader takes the choices that apply to its kind of file, and refuses the others.
    choices = {
        "start": _as_id(start),
        "end": _as_id(end),
        "back": back,
        "street": street,
        "osm": osm,
        "route": route,
        "date": date,
        "period": period,
        "reach": reach,
        "sheet": sheet,
        "timing": timing,
    }
    if path.is_dir() or path.suffix.lower() == ".zip":
        from busband.formats.open_data.choices import feed_draft

        draft = feed_draft(path, encoding, choices)
    elif path.suffix.lower() in SUMO_SUFFIXES:
        draft = _scenario_draft(path, choices)
    else:
        draft = read_draft(path, encoding, choices)
    return corridor_of(draft, path, values)


def _as_id(node: str | int | None) -> str | None:
    """Files hold ids as text, though a caller may well write a UTDF node as a number."""
    if node is None:
        return None
    return str(node).strip()


def _scenario_draft(path: Path, choices: dict[str, Any]) -> "Draft":
    """Read a corridor from a SUMO scenario, and fit its traffic to what the scenario does."""
    from busband.formats.corridor_text import corridor_data
    from busband.formats.exchange import chosen
    from busband.optimize.calibration import calibrated
    from busband.sumo.scenario import read_scenario

    start, end, back = chosen(path, "a SUMO scenario", choices, "start", "end", "back")
    corridor = calibrated(read_scenario(path, start, end, back))
    return corridor_data(corridor), None
