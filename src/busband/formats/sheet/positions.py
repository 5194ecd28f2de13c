"""The positions in a table of intersections, which may fall down the page or come as spacings."""

from contextlib import suppress
from itertools import pairwise

from busband.data.units import positions_of
from busband.formats.cells import value_of
from busband.formats.imported import Data, both_ways
from busband.formats.labels import Field, label_of
from busband.formats.sheet import compass
from busband.formats.sheet.grid import Grid
from busband.formats.sheet.rows import SheetRow, is_corridor_wide, is_title

ROUNDING_M = 2  # Stated positions may be this far from the sum of stated spacings.


def positions_fall(
    grid: Grid, header: SheetRow, body: list[SheetRow], fields: dict[str, Field]
) -> bool:
    """Whether the first column of positions falls from each row to the next, as mileposts may."""
    for column, text in header.cells.items():
        _, without_compass = compass.split(text)
        label = label_of(without_compass, fields)
        if label is None or label.field.key != "position_m":
            continue
        positions_m = []
        for row in body:
            if column in row.cells and not is_title(row) and not is_corridor_wide(row):
                with suppress(ValueError):  # A faulty cell is refused later, when it is read.
                    positions_m.append(value_of(label, [row.cells[column]], grid.mark))
        never_rise = all(after <= before for before, after in pairwise(positions_m))
        return len(positions_m) > 1 and never_rise and positions_m[-1] < positions_m[0]
    return False


def count_from_first(rows: dict[int, Data]) -> None:
    """Turn falling positions into distances from the first, so that outbound is down the page."""
    placed = [row for row in rows.values() if "position_m" in row]
    origin_m = max(both_ways(placed[0]["position_m"]).values())
    for row in placed:
        position = row["position_m"]
        if isinstance(position, dict):
            row["position_m"] = {way: round(origin_m - at_m, 6) for way, at_m in position.items()}
        else:
            row["position_m"] = round(origin_m - position, 6)


def add_up_spacings(grid: Grid, rows: dict[int, Data]) -> None:
    """Give the rows, by their numbers, positions from spacings. Stated ones have to agree."""
    first_number, first_row = next(iter(rows.items()))
    with grid.blaming(first_number, "spacing"):
        distances_m = positions_of([row.pop("spacing_m", None) for row in rows.values()])
    origin_m = first_row.get("position_m")
    if not isinstance(origin_m, int | float):
        origin_m = 0
    for (number, row), distance_m in zip(rows.items(), distances_m, strict=True):
        position_m = origin_m + distance_m
        stated_m = row.setdefault("position_m", position_m)
        if isinstance(stated_m, int | float) and abs(stated_m - position_m) > ROUNDING_M:
            raise grid.refusal(number, f"position: the spacings give {position_m:g} m")
