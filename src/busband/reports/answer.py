"""A plan beside today's timing in words and one table, for the terminal and the top of a page."""

from busband.data.schema import DIRECTIONS
from busband.reports import compass, words
from busband.reports.assumptions import defaults_text
from busband.reports.table import RowStyle, Table, as_text
from busband.street.move_gain import MoveGain
from busband.studies.comparison import Comparison

ROUNDS_TO_ZERO_S = 0.05
SMALL_SAVING_S = 0.5  # A move that is worthwhile and saves a bus less must be helping the cars.


class _FigureRows:
    """Collects the rows of the table of figures. A figure that does not apply adds none."""

    def __init__(self, comparison: Comparison) -> None:
        self.corridor = comparison.corridor
        self.figures = (*comparison.predicted, *comparison.measured)
        self.rows: list[list[str]] = []
        self.styles: dict[int, RowStyle] = {}

    def add(self, label: str, key: str, digits: int = 1, scale: float = 1) -> None:
        if all(getattr(figures, key) is None for figures in self.figures):
            return
        cells = []
        for figures in self.figures:
            value_and_interval = (getattr(figures, key), (figures.ci95 or {}).get(key))
            scaled = [None if number is None else number * scale for number in value_and_interval]
            cells.append(words.number(scaled[0], scaled[1], digits))
        self.rows.append([label, *cells])

    def add_part(self, label: str, cells: list[str]) -> None:
        self.styles[len(self.rows)] = "part"
        self.rows.append([label, *cells])

    def add_each_direction(self, key: str) -> None:
        pairs = [getattr(figures, key) for figures in self.figures]
        if not any(pairs):
            return
        for direction in DIRECTIONS:
            cells = [words.number(pair[direction] if pair else None) for pair in pairs]
            self.add_part(compass.way(self.corridor, direction), cells)

    def add_running_times(self) -> None:
        """A bus's running time is only shown where the timetable has one to set beside it."""
        assert self.corridor.bus
        for direction in DIRECTIONS:
            if scheduled_s := self.corridor.bus.scheduled_s[direction]:
                pairs = [figures.bus_travel_s for figures in self.figures]
                cells = [
                    words.number(pair[direction] if pair else None, digits=0) for pair in pairs
                ]
                label = f"Bus running time, {compass.way(self.corridor, direction)} (s)"
                self.rows.append([label, *cells])
                self.add_part("in the timetable", [words.number(scheduled_s, digits=0)])


def figures_table(comparison: Comparison) -> Table:
    """The headline figures as predicted and then as measured, each today and under the plan."""
    rows = _FigureRows(comparison)
    if comparison.corridor.bus:
        rows.add("Bus delay a trip (s)", "mean_bus_delay_s")
        rows.add_each_direction("bus_delay_s")
        rows.add_running_times()
        if comparison.streets[-1].has_priority:
            rows.add("Bus delay, 95th percentile (s)", "bus_delay_p95_s")
            rows.add("Priority grants an hour", "grants_per_hour")
        rows.add("Passes within 1 s of red", "edge_passes", digits=0)
    rows.add("Car delay a trip (s)", "mean_car_delay_s")
    rows.add_each_direction("car_delay_s")
    rows.add("Stops a car", "car_stops")
    rows.add("Side-street delay (s)", "cross_delay_s")
    rows.add("Delay a person (s)", "person_delay_s")
    rows.add("Lost in the network (h)", "network_time_loss_s", scale=1 / 3600)
    rows.add("Two-way band (s)", "band_s")
    rows.add("Objective", "objective", digits=2)

    names = [words.baseline(comparison.corridor), "Plan"][: len(comparison.streets)]
    sources = ["Predicted", "In SUMO"] if comparison.measured else ["Predicted"]
    headings = [(source, name) for source in sources for name in names]
    return Table.of_cells(["", *headings], rows.rows, row_styles=rows.styles)


def move_advice(comparison: Comparison, gain: MoveGain) -> str:
    """A sentence on whether to make one of the plan's stop moves, and what it earns."""
    move = words.move(comparison.corridor, comparison.plan, gain.direction, gain.signal)
    verb = "saves" if gain.bus_s > -ROUNDS_TO_ZERO_S else "costs"
    effect = f"it {verb} each bus {abs(gain.bus_s):.1f} s"
    if comparison.plan.day:
        return f"Move {move}, for the sake of the whole day: in this period {effect}."
    if comparison.verdict and comparison.verdict.status == "today":
        return f"Not recommended, since the plan is no better: it moves {move}, where {effect}."
    if not gain.is_worthwhile:
        return f"Not recommended: this plan moves {move}, but {effect}, which is within the noise."
    if gain.bus_s < SMALL_SAVING_S:
        return f"Move {move}: {effect}, and helps the cars."
    return f"Move {move}: {effect}."


def cautions(comparison: Comparison) -> list[str]:
    """The warnings about the plan."""
    return [compass.with_compass(comparison.corridor, text) for text in comparison.warnings]


def unmet(comparison: Comparison) -> list[str]:
    """The ways in which the plan is not what was asked for."""
    return [compass.with_compass(comparison.corridor, text) for text in comparison.unmet]


def comparison_text(comparison: Comparison, introduction: list[str] | None = None) -> str:
    """What was not achieved comes first, then the `introduction`, and the verdict last."""
    notes = [f"Warning: {text}" for text in cautions(comparison)]
    if defaults := (comparison.measured or comparison.predicted)[-1].defaults:
        notes.insert(0, f"Defaults used: {defaults_text(comparison.corridor, defaults)}.")
    return words.paragraphs(
        [
            [f"NOT AS ASKED: {text}" for text in unmet(comparison)],
            introduction or [],
            [move_advice(comparison, gain) for gain in comparison.moves],
            _equipment_advice(comparison),
            as_text(figures_table(comparison)),
            notes,
            [comparison.verdict.text] if comparison.verdict else [],
        ]
    )


def _equipment_advice(comparison: Comparison) -> list[str]:
    if not comparison.equipment:
        return []
    signals = comparison.corridor.intersections
    savings = "; ".join(
        f"{words.one_line(signals[equipped.signal].name)} ({equipped.bus_s:z.1f} s)"
        for equipped in comparison.equipment
    )
    return [f"Equip for priority in this order, with what each saves a bus trip: {savings}."]
