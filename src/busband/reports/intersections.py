"""The tables by which engineers judge intersections: load, delay, level of service and queues.

Each cell holds today's figure and then, if there is a plan, the plan's.
"""

from collections.abc import Sequence
from statistics import fmean

from busband.data.display_units import DisplayUnits
from busband.models.traffic.movements import MovementFigures, level_of, movement_figures
from busband.reports import compass, words
from busband.reports.table import Graded, Table
from busband.street import Street

POOR_LEVELS = ("E", "F")
_OVERVIEW_HEADINGS = (
    "Highest v/c",
    "Delay (s)",
    "LOS",
    "Queues over storage",
    "Arrivals on green (%)",
)


def intersection_tables(streets: Sequence[Street]) -> tuple[Table, list[Table]]:
    """A table with a row for each signal, and for each signal a table of its movements."""
    corridor = streets[0].corridor
    by_street = [movement_figures(street) for street in streets]
    overview_rows = []
    movement_tables = []
    for index, signal in enumerate(corridor.intersections):
        title = f"{index + 1}. {signal.name}"
        timings = [figures[index] for figures in by_street]
        cells = zip(*map(_overview_figures, timings), strict=True)
        overview_rows.append([title, *map(list, cells)])
        movement_tables.append(_movements_table(streets[0], title, timings))
    return Table.of_cells(["Signal", *_OVERVIEW_HEADINGS], overview_rows), movement_tables


def _overview_figures(movements: list[MovementFigures]) -> list[Graded]:
    """One intersection under one timing, in the order of the overview's headings."""
    if not movements:
        return [Graded(words.DASH) for _ in _OVERVIEW_HEADINGS]
    weights = [figures.movement.flow_vph or 1e-9 for figures in movements]
    load = max(figures.load for figures in movements)
    delay_s = fmean([figures.delay_s for figures in movements], weights)
    on_green = fmean([figures.on_green for figures in movements], weights)
    overflowing_groups = {id(figures.group) for figures in movements if figures.overflows}
    return [
        _load(load),
        Graded(f"{delay_s:.0f}"),
        _level(level_of(delay_s)),
        Graded(str(len(overflowing_groups)), is_problem=bool(overflowing_groups)),
        Graded(f"{100 * on_green:.0f}"),
    ]


def _movements_table(street: Street, title: str, timings: list[list[MovementFigures]]) -> Table:
    """The movements of one signal that carry cars under every timing."""
    units = DisplayUnits(street.corridor.units)

    def length(metres: float) -> str:
        return f"{units.length_value(metres):,.0f}"

    by_number = [{figures.movement.number: figures for figures in timing} for timing in timings]
    rows = []
    for number, today in by_number[0].items():
        if not all(number in timing for timing in by_number):
            continue
        versions = [timing[number] for timing in by_number]
        rows.append(
            [
                compass.movement_name(street.corridor, today.group, today.movement),
                f"{today.movement.volume_vph:,.0f}",
                [_load(figures.load) for figures in versions],
                [Graded(f"{figures.delay_s:.0f}") for figures in versions],
                [_level(figures.level) for figures in versions],
                [Graded(length(figures.queue_m), figures.overflows) for figures in versions],
                length(today.storage_m) if today.storage_m else words.DASH,
                [Graded(f"{100 * figures.on_green:.0f}") for figures in versions],
            ]
        )
    headings = [
        *("Movement", "Veh/h", "v/c", "Delay (s)", "LOS"),
        f"95% queue ({units.length_unit})",
        f"Storage ({units.length_unit})",
        "Arrive on green (%)",
    ]
    return Table.of_cells(headings, rows, title=title)


def _load(load: float) -> Graded:
    return Graded(f"{load:.2f}", is_problem=load > 1)


def _level(level: str) -> Graded:
    return Graded(level, is_problem=level in POOR_LEVELS)
