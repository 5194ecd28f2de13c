"""The timing sheet: what to key into each controller, and which stops to move."""

from dataclasses import dataclass, field
from typing import Any

from busband.data import clock
from busband.data.phases import SAME_S, TimedPhase
from busband.data.schema import DIRECTIONS, Direction
from busband.models import predict
from busband.reports import answer, local, words
from busband.street import Street, travel_order
from busband.street.rounding import FieldOffset, in_whole_seconds
from busband.street.timing import Timing
from busband.studies.comparison import Comparison

NOTABLE_S = 2.0  # more bus delay than rounding can add unless a bus misses its green
_FIGURES = {
    "mean_bus_delay_s": "bus delay a trip (s)",
    "mean_car_delay_s": "car delay a trip (s)",
    "cross_delay_s": "cross-street delay (s)",
    "band_s": "two-way band (s)",
}


@dataclass(frozen=True)
class Block:
    """A table. `columns` holds each one's key in CSV and its heading, in the order of the CSV."""

    title: str
    columns: dict[str, str]
    rows: list[dict[str, Any]] = field(default_factory=list)
    shown: tuple[str, ...] = ()  # the columns that people read, if not all, in their order

    @property
    def read(self) -> list[str]:
        """Those of them that hold anything."""
        return [k for k in self.shown or self.columns if any(r.get(k, "") != "" for r in self.rows)]


class TimingSheet:
    """Today's timing and the plan's, both in whole seconds."""

    def __init__(self, comparison: Comparison) -> None:
        self.comparison, self.corridor = comparison, comparison.corridor
        self.today, self.old = in_whole_seconds(Street.of(self.corridor))
        self.street, self.new = in_whole_seconds(comparison.streets[-1])
        self.was = "Assumed" if self.corridor.timing_assumed else "Old"

    def signals(self) -> Block:
        ways = {d: local.way(self.corridor, d).capitalize() for d in DIRECTIONS}
        columns = {"signal": "Signal", "id": "Id", "cycle_s": "New cycle (s)"}
        columns |= {"offset_s": "New offset (s)", "reference_point": "Offset is measured to the"}
        columns |= {"unrounded_offset_s": "Unrounded"}
        columns |= {f"green_{d}_s": f"{ways[d]} green (s)" for d in DIRECTIONS}
        columns |= {f"left_turn_{d}": f"{ways[d]} left turn" for d in DIRECTIONS}
        columns |= {
            "today_cycle_s": f"{self.was} cycle (s)",
            "today_offset_s": f"{self.was} offset (s)",
        }
        columns |= {"control": "Control"}
        shown = "signal id today_cycle_s cycle_s today_offset_s offset_s control"
        rows = list(map(self._signal, range(len(self.new))))
        lefts = (f"left_turn_{d}" for d in DIRECTIONS)
        return Block(
            "Cycles and offsets", columns, rows, (*shown.split(), *lefts, "reference_point")
        )

    def splits(self, index: int | None = None) -> Block:
        """Of one signal or of all. Each ring adds up to the cycle."""
        columns = {"splits_at": "Signal", "phase": "Phase", "ring": "Ring", "serves": "Serves"}
        columns |= {"today_split_s": f"{self.was} split (s)", "split_s": "New split (s)"}
        columns |= {"amber_s": "Amber (s)", "all_red_s": "All-red (s)"}
        columns |= {"start_s": "Starts (s)", "force_off_s": "Force-off (s)"}
        signals = range(len(self.new)) if index is None else [index]
        rows = [row for k in signals for row in self._splits(k)]
        shown = "splits_at ring phase today_split_s split_s amber_s all_red_s start_s force_off_s"
        shown += " serves"
        return Block("Splits", columns, rows, tuple(shown.split()[index is not None :]))

    def moves(self) -> Block:
        columns = {"stop_to_move": "Signal", "id": "Id", "direction": "Direction"}
        columns |= {"from_side": "From side", "to_side": "To side", "saves_s": "Saves a bus (s)"}
        rows = []
        for gain in self.comparison.moves:
            signal, d = self.corridor.intersections[gain.signal], gain.direction
            sides = signal.stop[d], self.street.plan.stops[d][gain.signal]
            cells = signal.name, signal.id or "", local.way(self.corridor, d), *sides
            rows.append(dict(zip(columns, (*cells, _short(gain.bus_s)), strict=True)))
        return Block("Stops to move", columns, rows)

    def speeds(self) -> Block:
        """The speeds that the plan chose, for each link in travel order."""
        plan, signals = self.street.plan, self.corridor.intersections
        chosen = {"car": plan.car_speeds_mps, "bus": plan.bus_speeds_mps}
        keys = {
            f"{vehicle}_speed_{unit.replace('/', '')}": (vehicle, unit, pair)
            for vehicle, pair in chosen.items()
            for unit in ("km/h", "mph")
            if pair
        }
        columns = {"link_from": "From", "link_to": "To", "direction": "Direction"}
        own = [key for key, (_, unit, _) in keys.items() if unit == local.speed_unit(self.corridor)]
        shown, rows = (*columns, *own), []
        for d in DIRECTIONS if keys else ():
            for link in travel_order(d, list(range(len(signals) - 1))):
                ends = travel_order(d, [signal.name for signal in signals[link : link + 2]])
                row = dict[str, Any](
                    zip(columns, (*ends, local.way(self.corridor, d)), strict=True)
                )
                rows.append(
                    row | {k: _short(local.in_unit(p[d][link], u)) for k, (_, u, p) in keys.items()}
                )
        columns |= {key: f"{v.capitalize()} speed ({unit})" for key, (v, unit, _) in keys.items()}
        return Block("Speeds", columns, rows, shown)

    def priority(self) -> Block:
        """The equipped signals, most useful first. Times are what the sheet's splits can give."""
        unit = local.length_unit(self.corridor)
        columns = {"priority_at": "Signal", "saves_s": "Saves a bus (s)"}
        columns |= {"extension_s": "Extension (s)", "early_green_s": "Early green (s)"}
        columns |= {"lockout_s": "Lock-out (s)", "from_phases": "Taken from phase"}
        for d in DIRECTIONS:
            way = local.way(self.corridor, d).capitalize()
            columns[f"check_in_{d}_{unit}"] = f"{way} check-in ({unit})"
        columns["check_in_note"] = "Note"
        rows = []
        for signal, bus_s, _ in self.comparison.equipment:
            if (grants := (timing := self.street.timings[signal]).priority) is None:
                continue
            numbers = {
                n
                for own in _rings(timing).values()
                for n, p in own.items()
                if p in grants.donor.phases
            }
            own = {d: travel_order(d, self.street.approaches[d])[signal] for d in DIRECTIONS}
            zones = (
                round(local.in_unit(own[d].zone_m, unit)) if d in grants.holds_s else ""
                for d in own
            )
            near = [local.way(self.corridor, d) for d in own if own[d].stop == "near"]
            cells = [self.corridor.intersections[signal].name, _short(bus_s), grants.extension_s]
            cells += [
                grants.early_s,
                _short(grants.rule.lockout_s),
                " and ".join(map(str, sorted(numbers))),
            ]
            cells += [
                *zones,
                f"{'Both' if near[1:] else near[0].capitalize()} after dwell" if near else "",
            ]
            rows.append(dict(zip(columns, cells, strict=True)))
        return Block("Signal priority", columns, rows)

    def figures(self) -> Block:
        """Today, the plan and the rounded plan, by the model that the plan was solved with."""
        comparison, name = (
            self.comparison,
            f"predicted by the {self.comparison.settings.model} model",
        )
        rounded = comparison.predicted[-1]
        if comparison.plan.retimes(self.corridor):
            rounded = predict(self.corridor, self.street.plan, comparison.settings).figures
        found = {"unrounded": comparison.predicted[-1], "rounded": rounded}
        found["today"] = comparison.predicted[0]
        rows = [
            {name: label} | {column: _short(getattr(own, key)) for column, own in found.items()}
            for key, label in _FIGURES.items()
            if all(getattr(own, key) is not None for own in found.values())
            if self.corridor.bus or "bus" not in key
        ]
        columns = {name: name.capitalize(), "unrounded": "Plan", "rounded": "This sheet"}
        columns["today"] = words.baseline(self.corridor)
        return Block("Delays", columns, rows, (name, "today", "unrounded", "rounded"))

    def warnings(self, figures: Block | None = None) -> list[str]:
        comparison, found = self.comparison, answer.unmet(self.comparison)
        found += [comparison.verdict.text] if comparison.verdict else []
        found += answer.cautions(comparison)
        found += [answer.move(comparison, g) for g in comparison.moves if not g.is_worthwhile]
        for row in figures.rows[:1] if figures and comparison.settings.model == "ideal" else ():
            if self.corridor.bus and row["rounded"] - row["unrounded"] > NOTABLE_S:
                found.append("Rounding makes a bus miss its green; solve with --margin 1.")
        return found + self.controller_warnings()

    def controller_warnings(self) -> list[str]:
        signals = self.corridor.intersections
        rows = list(zip(signals, self.comparison.streets[-1].timings, self.new, strict=True))
        found = {
            "The timing is assumed, so check phases and minimum times on site": [
                s.name for s in signals if self.corridor.timing_assumed
            ][:1],
            "Runs free today, and has to be coordinated": [
                s.name for s, t, _ in rows if t.controller.control not in (t.today.control, "fixed")
            ],
            "Is actuated today, and runs every split in full with priority": [
                s.name for s, t, _ in rows if t.priority and t.today.control != "fixed"
            ],
            "Cannot be put in whole seconds that fill the cycle and keep every minimum": [
                s.name for s, _, setting in rows if not setting.has_whole_splits
            ],
            "A split is below its minimum green or its time to walk, as it is today": [
                s.name
                for s, t, _ in rows
                if any(p.split_s < p.min_split_s - SAME_S for p in t.controller.phases)
            ],
            "A left turn changes between lead and lag; check for a yellow trap": list(
                dict.fromkeys(
                    signals[k].name for _, k in words.turns(self.corridor, self.street.plan)
                )
            ),
            "Phase numbers are the usual ones and may not be yours, since the file gives none at": [
                s.name for s, t, _ in rows if t.controller.short_form
            ],
        }
        return [
            f"{text}." if "assumed" in text else f"{text}: {self._listed(names)}."
            for text, names in found.items()
            if names
        ]

    def notes(self) -> list[str]:
        first, last = (self.corridor.intersections[k].name for k in (0, -1))
        return [
            f"{local.way(self.corridor, 'outbound').capitalize()} is from {first} to {last}.",
            "An offset runs from the zero of the common clock (midnight) to the reference point.",
            "Splits and greens include their amber. Times count from the reference point.",
            *["Check-in is the detector's distance before the stop line."]
            * self.street.has_priority,
            *(f"Assumed: {local.assumption(self.corridor, e)}" for e in self.corridor.assumed),
        ]

    def _listed(self, names: list[str]) -> str:
        every = len(names) == len(self.new) > 1
        return "every signal" if every else "; ".join(map(words.one_line, names))

    def _signal(self, index: int) -> dict[str, Any]:
        signal, timing = self.corridor.intersections[index], self.street.timings[index]
        new, control = (
            self.new[index],
            self.comparison.streets[-1].timings[index].controller.control,
        )
        row = {"signal": signal.name, "id": signal.id or "", "cycle_s": _short(timing.cycle_s, 2)}
        row |= {"offset_s": new.offset_s, "unrounded_offset_s": _short(new.unrounded_s, 2)}
        row["reference_point"] = local.sentence(self.corridor, new.reference.words)
        row["today_cycle_s"] = _short(timing.today.cycle_s, 2)
        row["today_offset_s"] = self.old[index].offset_s
        row["control"] = control + f" (today {timing.today.control})" * (
            control != timing.today.control
        )
        for d in DIRECTIONS:
            row[f"green_{d}_s"] = _greens(timing, d, new)
            row[f"left_turn_{d}"] = _left_turn(self.street, d, index)
        return row

    def _splits(self, index: int) -> list[dict[str, Any]]:
        timing, today = self.street.timings[index], self.today.timings[index].controller
        cycle, zero, rows = (
            timing.cycle_s,
            self.new[index].reference.local_s,
            list[dict[str, Any]](),
        )
        for ring, phases in _rings(timing).items():
            head = {"splits_at": self.corridor.intersections[index].name, "ring": ring}
            for number, p in phases.items():
                times = {"today_split_s": today.phase(p.id).split_s, "split_s": p.split_s}
                times |= {"amber_s": p.amber_s, "all_red_s": p.all_red_s}
                times |= {"start_s": (p.start_s - zero) % cycle}
                times |= {"force_off_s": (p.start_s + p.green_s - zero) % cycle}
                own = {key: _short(time) for key, time in times.items()}
                rows.append(head | {"phase": number, "serves": self._serves(timing, p)} | own)
            own_rows = rows[-len(phases) :]
            rests = {
                key: _short(whole - sum(row[key] for row in own_rows))
                for key, whole in (("today_split_s", today.cycle_s), ("split_s", cycle))
            }
            if max(rests.values()) > 2 * SAME_S:
                rows.append(head | {"serves": "No phase of this ring"} | rests)
        return rows

    def _serves(self, timing: Timing, phase: TimedPhase) -> str:
        """Its through movements and protected left turns, or else all that go in it."""
        own = [(g, m) for g in timing.lane_groups for m in g.movements]
        main = [(g, m) for g, m in own if phase.id in m.protected and m.turn in ("through", "left")]
        served = main or [(g, m) for g, m in own if phase.id in m.protected + m.permitted]
        names = dict.fromkeys(local.movement(self.corridor, *pair) for pair in served)
        if timing.controller.short_form and phase.ring == 3:
            return "Side streets"
        lefts = (d for d in DIRECTIONS if any(phase.id == pair[0] for pair in timing.turns[d]))
        other = next((f"{local.way(self.corridor, d).capitalize()} left" for d in lefts), None)
        return (
            "; ".join(names)
            or other
            or ("Pedestrians" if phase.pedestrian_s else "No counted traffic")
        )


def _rings(timing: Timing) -> dict[int, dict[int, TimedPhase]]:
    """The phases of each ring by their numbers. Green windows get the NEMA numbers."""
    controller, found = timing.controller, dict[int, dict[int, TimedPhase]]()
    lefts = {pair[0] for pairs in timing.turns.values() for pair in pairs}
    for phase in controller.phases:
        number, rings = phase.id, [phase.ring]
        if controller.short_form and phase.ring == 3:
            taken = (sum(p.split_s for p in controller.phases if p.ring in (r, 3)) for r in found)
            fits = all(seconds < controller.cycle_s + SAME_S for seconds in taken)
            rings = [ring for ring in found if ring < 3 and fits] or [3]
        for ring in rings:
            own = found.setdefault(ring, {})
            if controller.short_form:
                number = (4 if phase.ring == 3 else 2 - (phase.id in lefts)) + 4 * (ring == 2)
                number = next(n for n in range(number, 999, 8) if n not in own)
            own[number] = phase
    return dict(sorted(found.items()))


def _greens(timing: Timing, direction: Direction, setting: FieldOffset) -> str:
    """Within one cycle from the reference point, so one that runs over its end has two parts."""
    cycle = timing.cycle_s
    if clock.is_whole(timing.greens[direction], cycle):
        return "always"
    windows = clock.shift(timing.greens[direction], -setting.reference.local_s, cycle)
    parts = sorted(
        (round(max(start - lap, 0)), round(min(end - lap, cycle)))
        for start, end in windows
        for lap in (0, cycle)
    )
    return " and ".join(f"{start} to {end}" for start, end in parts if end > start)


def _left_turn(street: Street, direction: Direction, index: int) -> str:
    left, orders = street.corridor.intersections[index].left_turn[direction], street.plan.left_turns
    if left is None:
        return ""
    order = (orders[direction][index] if orders else None) or left.order
    return order if order == left.order else f"{order} (today {left.order})"


def _short(value: float, digits: int = 1) -> float:
    value = round(value, digits)
    return int(value) if value == int(value) else value
