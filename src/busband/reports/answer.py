"""A comparison in words and one small table, for the terminal and the top of a page."""

from typing import NamedTuple

from busband.data.outcome import Figures
from busband.data.schema import DIRECTIONS
from busband.reports import local, words
from busband.street.move_gain import MoveGain
from busband.studies.comparison import Comparison


class Row(NamedTuple):
    label: str
    cells: list[str]  # predicted and then measured, each today and under the plan
    is_part: bool = False  # one direction of the row above


def columns(comparison: Comparison) -> list[tuple[str, list[str]]]:
    """The groups of columns, each with its headings."""
    names = [words.baseline(comparison.corridor), "Plan"][: len(comparison.streets)]
    return [("Predicted", names), *[("In SUMO", names)] * bool(comparison.measured)]


def rows(comparison: Comparison) -> list[Row]:
    corridor, figures = comparison.corridor, (*comparison.predicted, *comparison.measured)

    def row(label: str, key: str, digits: int = 1, scale: float = 1) -> list[Row]:
        values = [(getattr(f, key), (f.ci95 or {}).get(key)) for f in figures]
        if all(value is None for value, _ in values):
            return []
        cells = (words.number(v and v * scale, w and w * scale, digits) for v, w in values)
        return [Row(label, list(cells))]

    def each_way(key: str, label: str = "{}") -> list[Row]:
        pairs = [getattr(f, key) for f in figures]
        return [
            Row(
                label.format(local.way(corridor, d)),
                [words.number(p and p[d]) for p in pairs],
                True,
            )
            for d in DIRECTIONS
            if any(pairs)
        ]

    found = []
    if corridor.bus:
        found += row("Bus delay a trip (s)", "mean_bus_delay_s") + each_way("bus_delay_s")
        for d in (d for d in DIRECTIONS if corridor.bus.scheduled_s[d]):
            label = f"Bus running time, {local.way(corridor, d)} (s)"
            found.append(
                Row(
                    label,
                    [words.number(f.bus_travel_s and f.bus_travel_s[d], digits=0) for f in figures],
                )
            )
            timetable = words.number(corridor.bus.scheduled_s[d], digits=0)
            found.append(Row("in the timetable", [timetable, *[""] * (len(figures) - 1)], True))
        if comparison.streets[-1].has_priority:
            found += row("Bus delay, 95th percentile (s)", "bus_delay_p95_s")
            found += row("Priority grants an hour", "grants_per_hour")
        found += row("Passes within 1 s of red", "edge_passes", 0)
    found += row("Car delay a trip (s)", "mean_car_delay_s") + each_way("car_delay_s")
    found += row("Stops a car", "car_stops") + row("Side-street delay (s)", "cross_delay_s")
    found += row("Delay a person (s)", "person_delay_s")
    found += row("Lost in the network (h)", "network_time_loss_s", scale=1 / 3600)
    return found + row("Two-way band (s)", "band_s") + row("Objective", "objective", 2)


def move(comparison: Comparison, gain: MoveGain) -> str:
    """Such as "Move the eastbound stop at Elm to the far side: it saves each bus 13 s."."""
    what = words.move(comparison.corridor, comparison.plan, gain.direction, gain.signal)
    earns = f"it {'saves' if gain.bus_s > -0.05 else 'costs'} each bus {abs(gain.bus_s):.1f} s"
    if comparison.verdict and comparison.verdict.status == "today" and not comparison.plan.day:
        return f"Not recommended, since the plan is no better: it moves {what}, where {earns}."
    if comparison.plan.day:
        return f"Move {what}, for the sake of the whole day: in this period {earns}."
    if gain.is_worthwhile:
        return f"Move {what}: {earns}" + (", and helps the cars." if gain.bus_s < 0.5 else ".")
    return f"Not recommended: this plan moves {what}, but {earns}, which is within the noise."


def equipment(comparison: Comparison) -> list[str]:
    signals = comparison.corridor.intersections
    own = (f"{words.one_line(signals[k].name)} ({s:z.1f} s)" for k, s, _ in comparison.equipment)
    text = f"Equip for priority in this order, with what each saves a bus trip: {'; '.join(own)}."
    return [text] * bool(comparison.equipment)


def cautions(comparison: Comparison) -> list[str]:
    return [local.sentence(comparison.corridor, text) for text in comparison.warnings]


def unmet(comparison: Comparison) -> list[str]:
    return [local.sentence(comparison.corridor, text) for text in comparison.unmet]


def table_text(heads: list[str], body: list[list[str]], left: int = 1) -> list[str]:
    """The first `left` columns are flush left, and the others flush right."""
    cells = [[words.plain(cell) for cell in row] for row in (heads, *body)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if k < left else cell.rjust(width)
            for k, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    ]


def figures_text(comparison: Comparison) -> list[str]:
    groups = columns(comparison)
    heads = ["", *(title for title, names in groups for _ in names)]
    body = [["", *(name for _, names in groups for name in names)]]
    body += [["  " * row.is_part + row.label, *row.cells] for row in rows(comparison)]
    return table_text(heads, body)


def comparison_text(comparison: Comparison, between: list[str] | None = None) -> str:
    """What was not achieved comes first, then `between`, the figures, and the verdict last."""
    used: Figures = (comparison.measured or comparison.predicted)[-1]
    defaults = local.defaults(comparison.corridor, used.defaults or {})
    notes = [f"Warning: {text}" for text in cautions(comparison)]
    blocks = [
        [f"NOT AS ASKED: {text}" for text in unmet(comparison)],
        between or [],
        [move(comparison, gain) for gain in comparison.moves],
        equipment(comparison),
        figures_text(comparison),
        [f"Defaults used: {defaults}."] * bool(defaults) + notes,
        [comparison.verdict.text] if comparison.verdict else [],
    ]
    return words.plain("\n\n".join("\n".join(block) for block in blocks if block))
