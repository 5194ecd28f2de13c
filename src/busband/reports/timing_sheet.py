"""The timing sheet: what to key into each controller, and which stops to move."""

from typing import Any

from busband.data import clock
from busband.data.display_units import DisplayUnits
from busband.data.phases import SAME_S, TimedPhase
from busband.data.schema import DIRECTIONS, Direction
from busband.models import predict
from busband.reports import answer, compass, words
from busband.reports.assumptions import assumption_text
from busband.reports.table import Column, Table
from busband.street import Street, travel_order
from busband.street.numbering import numbered_rings, serves_all_side_streets
from busband.street.rounding import in_whole_seconds
from busband.street.timing import Timing
from busband.studies.comparison import Comparison

MISSED_GREEN_S = 2.0  # Rounding adds more bus delay than this only if a bus misses its green.
_FIGURE_LABELS = {
    "mean_bus_delay_s": "bus delay a trip (s)",
    "mean_car_delay_s": "car delay a trip (s)",
    "cross_delay_s": "cross-street delay (s)",
    "band_s": "two-way band (s)",
}


class TimingSheet:
    """The tables, warnings and notes of a sheet. Today and the plan are both in whole seconds.

    The keys of the columns, and their order, are those of the CSV file, which is public.
    """

    def __init__(self, comparison: Comparison) -> None:
        self.comparison = comparison
        self.corridor = comparison.corridor
        self.units = DisplayUnits(self.corridor.units)
        self.today, self.old_offsets = in_whole_seconds(Street.of(self.corridor))
        self.planned, self.new_offsets = in_whole_seconds(comparison.streets[-1])
        self.indexes = range(len(self.corridor.intersections))
        self.old = "Assumed" if self.corridor.timing_assumed else "Old"

    def signals(self) -> Table:
        """A row for each signal, with its cycle and offset."""
        greens = [
            Column(f"green_{way}_s", f"{self._way(way)} green (s)", is_text=True)
            for way in DIRECTIONS
        ]
        turns = [
            Column(f"left_turn_{way}", f"{self._way(way)} left turn", is_text=True)
            for way in DIRECTIONS
        ]
        columns = [
            Column("signal", "Signal", is_text=True),
            Column("id", "Id", is_text=True),
            Column("cycle_s", "New cycle (s)", old_key="today_cycle_s"),
            Column("offset_s", "New offset (s)", old_key="today_offset_s"),
            Column("reference_point", "Offset is measured to the", is_text=True),
            Column("unrounded_offset_s", "Unrounded"),
            *greens,
            *turns,
            Column("today_cycle_s", f"{self.old} cycle (s)"),
            Column("today_offset_s", f"{self.old} offset (s)"),
            Column("control", "Control", is_text=True),
        ]
        reading_order = [
            *("signal", "id", "today_cycle_s", "cycle_s", "today_offset_s", "offset_s", "control"),
            *("left_turn_outbound", "left_turn_inbound", "reference_point"),
        ]
        rows = [self._signal_row(index) for index in self.indexes]
        return Table(columns, rows, "Cycles and offsets", reading_order=reading_order)

    def _signal_row(self, index: int) -> dict[str, Any]:
        signal = self.corridor.intersections[index]
        timing = self.planned.timings[index]
        offset = self.new_offsets[index]
        # Rounding an offset is no reason to coordinate a signal, so ask the plan as it was made.
        control = self.comparison.streets[-1].timings[index].controller.control
        row = {
            "signal": signal.name,
            "id": signal.id or "",
            "cycle_s": _rounded(timing.cycle_s, digits=2),
            "offset_s": offset.offset_s,
            "reference_point": compass.with_compass(self.corridor, offset.reference.words),
            "unrounded_offset_s": _rounded(offset.unrounded_s, digits=2),
            "today_cycle_s": _rounded(timing.today.cycle_s, digits=2),
            "today_offset_s": self.old_offsets[index].offset_s,
            "control": _beside_today(control, timing.today.control),
        }
        for direction, today in timing.left_turns.items():
            row[f"green_{direction}_s"] = _greens_text(timing, direction, offset.reference.local_s)
            if today:
                row[f"left_turn_{direction}"] = _beside_today(
                    timing.left_order(direction), today.order
                )
        return row

    def splits(self, index: int | None = None) -> Table:
        """A row for each phase of one signal, or of all. Each ring adds up to the cycle."""
        columns = [
            Column("splits_at", "Signal", is_text=True),
            Column("phase", "Phase"),
            Column("ring", "Ring"),
            Column("serves", "Serves", is_text=True),
            Column("today_split_s", f"{self.old} split (s)"),
            Column("split_s", "New split (s)", old_key="today_split_s"),
            Column("amber_s", "Amber (s)"),
            Column("all_red_s", "All-red (s)"),
            Column("start_s", "Starts (s)"),
            Column("force_off_s", "Force-off (s)"),
        ]
        reading_order = [
            *("splits_at", "ring", "phase", "today_split_s", "split_s", "amber_s", "all_red_s"),
            *("start_s", "force_off_s", "serves"),
        ]
        indexes = self.indexes if index is None else [index]
        rows = [row for signal in indexes for row in self._split_rows(signal)]
        return Table(columns, rows, "Splits", reading_order=reading_order)

    def _split_rows(self, index: int) -> list[dict[str, Any]]:
        timing = self.planned.timings[index]
        today = self.today.timings[index].controller
        reference_s = self.new_offsets[index].reference.local_s
        rows = []
        for ring, phases in numbered_rings(timing).items():
            place = {"splits_at": self.corridor.intersections[index].name, "ring": ring}
            ring_rows: list[dict[str, Any]] = [
                {
                    **place,
                    "phase": number,
                    "serves": self._served_by(timing, phase),
                    "today_split_s": _rounded(today.phase(phase.id).split_s),
                    "split_s": _rounded(phase.split_s),
                    "amber_s": _rounded(phase.amber_s),
                    "all_red_s": _rounded(phase.all_red_s),
                    "start_s": _within_cycle(phase.start_s - reference_s, timing.cycle_s),
                    "force_off_s": _within_cycle(
                        phase.start_s + phase.green_s - reference_s, timing.cycle_s
                    ),
                }
                for number, phase in phases.items()
            ]
            idle_s = {
                key: _rounded(cycle_s - sum(row[key] for row in ring_rows))
                for key, cycle_s in (("today_split_s", today.cycle_s), ("split_s", timing.cycle_s))
            }
            rows += ring_rows
            if max(idle_s.values()) > 2 * SAME_S:
                rows.append({**place, "serves": "No phase of this ring", **idle_s})
        return rows

    def _served_by(self, timing: Timing, phase: TimedPhase) -> str:
        """A phase's through movements and protected left turns, or else all that go in it."""
        if serves_all_side_streets(timing, phase):
            return "Side streets"
        main, minor = [], []
        for group in timing.lane_groups:
            for movement in group.movements:
                name = compass.movement_name(self.corridor, group, movement)
                if phase.id in movement.protected and movement.turn in ("through", "left"):
                    main.append(name)
                elif phase.id in movement.protected + movement.permitted:
                    minor.append(name)
        if main or minor:
            return "; ".join(dict.fromkeys(main or minor))
        for direction, pairs in timing.turns.items():
            if any(pair.left == phase.id for pair in pairs):
                return f"{self._way(direction)} left"
        return "Pedestrians" if phase.pedestrian_s else "No counted traffic"

    def moves(self) -> Table:
        """A row for each stop that changes side."""
        columns = [
            Column("stop_to_move", "Signal", is_text=True),
            Column("id", "Id", is_text=True),
            Column("direction", "Direction", is_text=True),
            Column("from_side", "From side", is_text=True),
            Column("to_side", "To side", is_text=True),
            Column("saves_s", "Saves a bus (s)"),
        ]
        rows = []
        for gain in self.comparison.moves:
            signal = self.corridor.intersections[gain.signal]
            rows.append(
                {
                    "stop_to_move": signal.name,
                    "id": signal.id or "",
                    "direction": compass.way(self.corridor, gain.direction),
                    "from_side": signal.stop[gain.direction],
                    "to_side": self.planned.plan.stops[gain.direction][gain.signal],
                    "saves_s": _rounded(gain.bus_s),
                }
            )
        return Table(columns, rows, "Stops to move")

    def speeds(self) -> Table:
        """A row for each link in travel order, if the plan chose speeds. CSV has both units."""
        plan = self.planned.plan
        names = [signal.name for signal in self.corridor.intersections]
        columns = [
            Column("link_from", "From", is_text=True),
            Column("link_to", "To", is_text=True),
            Column("direction", "Direction", is_text=True),
        ]
        if not (plan.car_speeds_mps or plan.bus_speeds_mps):
            return Table(columns, [], "Speeds")

        rows: dict[tuple[Direction, int], dict[str, Any]] = {}
        for direction in DIRECTIONS:
            for link in travel_order(direction, list(range(len(names) - 1))):
                start, end = travel_order(direction, names[link : link + 2])
                way = compass.way(self.corridor, direction)
                rows[direction, link] = {"link_from": start, "link_to": end, "direction": way}

        reading_order = [column.key for column in columns]
        for vehicle, speeds_mps in (("car", plan.car_speeds_mps), ("bus", plan.bus_speeds_mps)):
            if speeds_mps is None:
                continue
            for units in (DisplayUnits("metric"), DisplayUnits("us")):
                key = f"{vehicle}_speed_{units.speed_unit.replace('/', '')}"
                columns.append(Column(key, f"{vehicle.capitalize()} speed ({units.speed_unit})"))
                if units == self.units:
                    reading_order.append(key)
                for (direction, link), row in rows.items():
                    row[key] = _rounded(units.speed_value(speeds_mps[direction][link]))
        return Table(columns, list(rows.values()), "Speeds", reading_order=reading_order)

    def priority(self) -> Table:
        """A row for each equipped signal, most useful first, with what its splits can grant."""
        unit = self.units.length_unit
        columns = [
            Column("priority_at", "Signal", is_text=True),
            Column("saves_s", "Saves a bus (s)"),
            Column("extension_s", "Extension (s)"),
            Column("early_green_s", "Early green (s)"),
            Column("lockout_s", "Lock-out (s)"),
            Column("from_phases", "Taken from phase", is_text=True),
            *(
                Column(f"check_in_{way}_{unit}", f"{self._way(way)} check-in ({unit})")
                for way in DIRECTIONS
            ),
            Column("check_in_note", "Note", is_text=True),
        ]
        rows = [
            self._priority_row(equipped.signal) | {"saves_s": _rounded(equipped.bus_s)}
            for equipped in self.comparison.equipment
            if self.planned.timings[equipped.signal].priority
        ]
        return Table(columns, rows, "Signal priority")

    def _priority_row(self, index: int) -> dict[str, Any]:
        timing = self.planned.timings[index]
        grants = timing.priority
        assert grants
        donors = {
            number
            for phases in numbered_rings(timing).values()
            for number, phase in phases.items()
            if phase in grants.donor.phases
        }
        row: dict[str, Any] = {
            "priority_at": self.corridor.intersections[index].name,
            "extension_s": grants.extension_s,
            "early_green_s": grants.early_s,
            "lockout_s": _rounded(grants.rule.lockout_s),
            "from_phases": " and ".join(map(str, sorted(donors))),
        }
        near_sides = []
        for direction in DIRECTIONS:
            approach = travel_order(direction, self.planned.approaches[direction])[index]
            if direction in grants.holds_s:
                key = f"check_in_{direction}_{self.units.length_unit}"
                row[key] = round(self.units.length_value(approach.zone_m))
            if approach.stop == "near":
                near_sides.append(self._way(direction))
        if near_sides:
            row["check_in_note"] = (
                f"{near_sides[0] if len(near_sides) == 1 else 'Both'} after dwell"
            )
        return row

    def delays(self) -> Table:
        """Today, the plan and the rounded plan, by the model that the plan was solved with."""
        comparison = self.comparison
        unrounded = rounded = comparison.predicted[-1]
        if comparison.plan.retimes(self.corridor):
            rounded = predict(self.corridor, self.planned.plan, comparison.settings).figures
        figures = {"unrounded": unrounded, "rounded": rounded, "today": comparison.predicted[0]}

        label_key = f"predicted by the {comparison.settings.model} model"
        rows: list[dict[str, Any]] = []
        for key, label in _FIGURE_LABELS.items():
            values = {column: getattr(one, key) for column, one in figures.items()}
            if None not in values.values() and (self.corridor.bus or key != "mean_bus_delay_s"):
                cells = {column: _rounded(value) for column, value in values.items()}
                rows.append({label_key: label, **cells})
        columns = [
            Column(label_key, label_key.capitalize(), is_text=True),
            Column("unrounded", "Plan"),
            Column("rounded", "This sheet"),
            Column("today", words.baseline(self.corridor)),
        ]
        reading_order = [label_key, "today", "unrounded", "rounded"]
        return Table(columns, rows, "Delays", reading_order=reading_order)

    def warnings(self, delays: Table) -> list[str]:
        """All that must be read before the sheet is used. `delays` is that of this sheet."""
        comparison = self.comparison
        warnings = answer.unmet(comparison)
        if comparison.verdict:
            warnings.append(comparison.verdict.text)
        warnings += answer.cautions(comparison)
        doubtful_moves = [gain for gain in comparison.moves if not gain.is_worthwhile]
        warnings += [answer.move_advice(comparison, gain) for gain in doubtful_moves]
        if self.corridor.bus and comparison.settings.model == "ideal":
            bus_delay = delays.rows[0]
            if bus_delay["rounded"] - bus_delay["unrounded"] > MISSED_GREEN_S:
                warnings.append("Rounding makes a bus miss its green; solve with --margin 1.")
        return warnings + self.controller_warnings()

    def controller_warnings(self) -> list[str]:
        """What needs care at the controllers, each with the signals that it concerns."""
        warnings = []
        if self.corridor.timing_assumed:
            warnings.append("The timing is assumed, so check phases and minimum times on site.")
        concerns = [self._concerns(index) for index in self.indexes]
        for text in concerns[0]:
            names = [
                words.one_line(signal.name)
                for signal, applies in zip(self.corridor.intersections, concerns, strict=True)
                if applies[text]
            ]
            if len(names) == len(concerns) > 1:
                warnings.append(f"{text}: every signal.")
            elif names:
                warnings.append(f"{text}: {'; '.join(names)}.")
        return warnings

    def _concerns(self, index: int) -> dict[str, bool]:
        """Each warning about a controller, and whether it applies to this one."""
        timing = self.comparison.streets[-1].timings[index]
        controller = timing.controller
        is_newly_coordinated = controller.control not in (timing.today.control, "fixed")
        loses_actuation = timing.priority is not None and timing.today.control != "fixed"
        is_fractional = not self.new_offsets[index].has_whole_splits
        is_short = any(phase.split_s < phase.min_split_s - SAME_S for phase in controller.phases)
        swaps = bool(timing.swapped_turns)
        made_up = not controller.has_own_numbers
        return {
            "Runs free today, and has to be coordinated": is_newly_coordinated,
            "Is actuated today, and runs every split in full with priority": loses_actuation,
            "Cannot be put in whole seconds that fill the cycle and keep every minimum": (
                is_fractional
            ),
            "A split is below its minimum green or its time to walk, as it is today": is_short,
            "A left turn changes between lead and lag; check for a yellow trap": swaps,
            "Phase numbers are the usual ones and may not be yours, since the file gives none at": (
                made_up
            ),
        }

    def notes(self) -> list[str]:
        """How to read the sheet, and what the corridor's import assumed."""
        signals = self.corridor.intersections
        notes = [
            f"{self._way('outbound')} is from {signals[0].name} to {signals[-1].name}.",
            "An offset runs from the zero of the common clock (midnight) to the reference point.",
            "Splits and greens include their amber. Times count from the reference point.",
        ]
        if self.planned.has_priority:
            notes.append("Check-in is the detector's distance before the stop line.")
        for entry in self.corridor.assumed:
            notes.append(f"Assumed: {assumption_text(self.corridor, entry)}")
        return notes

    def _way(self, direction: Direction) -> str:
        return compass.way(self.corridor, direction).capitalize()


def _greens_text(timing: Timing, direction: Direction, reference_s: float) -> str:
    """A direction's greens from the reference point. One that runs over it has two parts."""
    cycle_s = timing.cycle_s
    if clock.is_whole(timing.greens[direction], cycle_s):
        return "always"
    parts = []
    for start_s, end_s in clock.shift(timing.greens[direction], -reference_s, cycle_s):
        parts.append((round(start_s), round(min(end_s, cycle_s))))
        if end_s > cycle_s:
            parts.append((0, round(end_s - cycle_s)))
    return " and ".join(f"{start} to {end}" for start, end in sorted(parts) if end > start)


def _beside_today(planned: str | None, today: str) -> str:
    return today if planned == today else f"{planned} (today {today})"


def _within_cycle(time_s: float, cycle_s: float) -> float:
    """A time in the cycle, to a tenth. One that rounds up to the cycle's end is 0."""
    return _rounded(clock.wrap(round(time_s % cycle_s, 1), cycle_s))


def _rounded(value: float, digits: int = 1) -> float:
    """A rounded number that is written as 30, and not as 30.0."""
    value = round(value, digits)
    return int(value) if value == int(value) else value
