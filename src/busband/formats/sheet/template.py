"""The spreadsheet to fill in. It holds a small example that imports as it stands."""

from pathlib import Path
from typing import Any

from busband.data.errors import InputError
from busband.formats.files import write_file
from busband.formats.sheet.writer import rows_bytes

_HEADINGS = [
    "name",
    "position_m",
    "red_s",
    "offset_s",
    "stop_outbound",
    "stop_inbound",
    "green_outbound_s",
    "green_inbound_s",
    "dwell_s",
    "flow_vph",
    "stop_outbound_m",
    "stop_inbound_m",
    "control",
    "reference",
    "notes",
]
_SWITCHED_OFF = "# example"  # A row that starts with a remark is not read.
_COUNTS: list[list[Any]] = [
    [
        *("intersection", "approach", "left", "through", "right"),
        *("left_lanes", "through_lanes", "left_bay_m", "left_phase", "through_phase"),
    ],
    ["Market Street", "EB", 90, 600, 70, 1, 2, 45, 5, 2],
    ["Market Street", "WB", 110, 540, 60, 1, 2, 45, 1, 6],
    ["Market Street", "NB", 30, 150, 40, 0, 1, None, None, 8],
    ["Market Street", "SB", 40, 170, 50, 0, 1, None, None, 4],
]
_PHASES: list[list[Any]] = [
    ["intersection", "phase", "split_s", "amber_s", "all_red_s", "min_green_s", "pedestrian_s"],
    *(["Market Street", number, 15, 3, 1, 5] for number in (1, 5)),
    *(["Market Street", number, 42, 4, 1, 10] for number in (2, 6)),
    *(["Market Street", number, 33, 3, 2, 7, 22] for number in (4, 8)),
]
_LINES: list[list[Any]] = [
    ["line", "headway_s", "entries", "skips"],
    ["Local", 600],
    ["Express", None, "07:05 07:35", "Market Street"],
]
_ROWS: list[list[Any]] = [
    ["# Replace the example. Units go in the headings: m or ft; kmh or mph or mps."],
    ["name", "Example Street"],
    ["cycle_s", 90],
    ["car_speed_kmh", 50],
    ["car_flow_vph", 600, "# each way"],
    ["car_lanes", 2, "# each way"],
    ["bus_speed_kmh", 40, "# empty all the bus rows if there is no bus"],
    ["bus_dwell_s", 20],
    ["bus_headway_s", 420, "# or give bus_entries"],
    ["bus_service", "07:00 to 08:00", "# when the headway holds"],
    ["bus_entries", None, "# one time to a cell"],
    ["bus_lane", "exclusive", "# or mixed"],
    [],
    ["# One row for each signal in outbound order. Red starts at the offset."],
    ["# Stops are near or far or empty. Green windows such as 30 to 90 may replace the red."],
    _HEADINGS,
    ["First Avenue", 0, 40, 0, "near", "far"],
    ["Market Street", 420, 45, 30, "far", "far"],
    ["Station Road", 950, 35, 65, "near", "near"],
    [],
    ["# The rest is optional. A row is read once you empty its cell that says example."],
    ["# Turning counts in veh/h. Leave the phases empty at a signal that has a red above."],
    [_SWITCHED_OFF, "outbound_heading", "EB"],
    *([_SWITCHED_OFF, *row] for row in _COUNTS),
    [],
    ["# Phases in running order. They replace the red above. NEMA numbers give ring and barrier."],
    ["# Its control may then be fixed or actuated or coordinated and its reference 2+6 green."],
    *([_SWITCHED_OFF, *row] for row in _PHASES),
    [],
    ["# Several bus lines. They replace bus_headway_s above."],
    *([_SWITCHED_OFF, *row] for row in _LINES),
]


def write_template(path: Path, force: bool = False) -> None:
    """Write CSV or xlsx, as the name says, and never over a sheet that may have been filled in."""
    if path.is_file() and not force:
        raise InputError(f"{path}: exists already; choose another name, or add --force")
    if path.suffix.lower() in (".xls", ".xlsm", ".ods", ".yaml", ".yml"):
        raise InputError(f"{path}: the template is a .csv or an .xlsx file")
    write_file(path, rows_bytes(_ROWS, path))
