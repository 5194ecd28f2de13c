"""The timing sheet: what to key into each controller, and which stops to move."""

import logging
import math
from dataclasses import dataclass
from typing import Any

from busband.data import clock
from busband.data.corridor import Corridor
from busband.data.plan import Plan
from busband.data.schema import DIRECTIONS, Direction
from busband.data.settings import scoring_of
from busband.formats.csv_text import csv_bytes
from busband.models import predict
from busband.street import Street, travel_order
from busband.street.timing import Timing

log = logging.getLogger(__name__)

Rows = list[list[Any]]
NOTABLE_S = 2.0  # more bus delay than rounding can add unless a bus misses its green
_FIGURES = {
    "mean_bus_delay_s": "bus delay a trip (s)",
    "mean_car_delay_s": "car delay a trip (s)",
    "cross_delay_s": "cross-street delay (s)",
    "band_s": "two-way band (s)",
}
_EVENTS = {
    "first_green": "start of green",
    "last_green": "start of green",
    "amber": "start of amber",
    "red": "start of red",
    "end": "end of all-red",
}


@dataclass(frozen=True)
class Setting:
    """One signal's offset in whole seconds, and the plan's offset that this amounts to."""

    offset_s: int
    reference: str
    reference_s: float  # local time of the reference point
    plan_offset_s: float


def timing_sheet_bytes(corridor: Corridor, plan: Plan) -> bytes:
    street = Street.of(corridor, plan)
    settings = _settings(street)
    rounded = plan.replace(offsets_s=tuple(setting.plan_offset_s for setting in settings))
    blocks = [
        _signals(street, settings),
        _splits(street, settings),
        _moves(corridor, plan),
        _speeds(street),
        _figures(corridor, plan, rounded if plan.retimes(corridor) else plan),
        _notes(corridor) + ([[plan.verdict.text]] if plan.verdict else []),
    ]
    return csv_bytes([row for block in blocks if block for row in (*block, [])][:-1])


def _settings(street: Street) -> list[Setting]:
    """Signals on one controller take the first one's reference point, and round together."""
    leaders: dict[str | int, int] = {}
    found = []
    for index, signal in enumerate(street.corridor.intersections):
        leader = leaders.setdefault(signal.controller or index, index)
        timing, own = street.timings[leader], street.timings[index]
        words, local = _reference(timing)
        exact = (timing.offset_s + local) % timing.cycle_s
        whole = math.floor(exact + 0.5)
        shift = whole - exact
        if whole >= timing.cycle_s:
            whole, shift = 0, timing.cycle_s - exact
        if leader != index:
            words += f" at {street.corridor.intersections[leader].name} (same controller)"
        local += timing.offset_s - own.offset_s
        found.append(Setting(whole, words, local, round(own.offset_s + shift, 6)))
    return found


def _reference(timing: Timing) -> tuple[str, float]:
    """The controller's own, or the change of colour at local zero, or else a start of green."""
    if reference := timing.controller.reference:
        *others, last = reference.phases
        which = f"phase {last}"
        if others:
            rank = "last" if reference.event == "last_green" else "first"
            which = f"the {rank} of phases {', '.join(map(str, others))} and {last}"
        return f"{_EVENTS[reference.event]} of {which}", timing.controller.reference_s
    events = []
    for words, end, before_s in (
        ("start of the {} green", 0, 0.0),
        ("start of red after the {} green", 1, 0.0),
        ("start of amber after the {} green", 1, timing.amber_s),
    ):
        for direction, greens in timing.greens.items():
            if not clock.is_whole(greens, timing.cycle_s):
                which = direction if len(greens) == 1 else f"longest {direction}"
                time = clock.widest(greens)[end] - before_s
                events.append((words.format(which), time % timing.cycle_s))
    at_zero = [event for event in events if min(event[1], timing.cycle_s - event[1]) < 0.05]
    return (at_zero or events or [("start of the local cycle", 0.0)])[0]


def _signals(street: Street, settings: list[Setting]) -> Rows:
    rows: Rows = [["signal", "id", "cycle_s", "offset_s", "reference_point", "unrounded_offset_s"]]
    rows[0] += [f"green_{d}_s" for d in DIRECTIONS] + [f"left_turn_{d}" for d in DIRECTIONS]
    for index, signal in enumerate(street.corridor.intersections):
        timing, setting = street.timings[index], settings[index]
        exact = _short(clock.wrap(timing.offset_s + setting.reference_s, timing.cycle_s), 2)
        rows.append(
            [
                signal.name,
                signal.id or "",
                _short(timing.cycle_s, 2),
                setting.offset_s,
                setting.reference,
                exact,
                *(_greens(timing, d, setting.reference_s) for d in DIRECTIONS),
                *(_left_turn(street, d, index) for d in DIRECTIONS),
            ]
        )
    return rows


def _splits(street: Street, settings: list[Setting]) -> Rows:
    """Each phase of the controllers whose phases are stated, or whose splits the plan moves."""
    rows: Rows = [
        ["splits_at", "phase", "ring", "split_s", "today_split_s", "amber_s", "all_red_s"]
    ]
    rows[0] += ["start_s", "force_off_s", "control"]
    for index, signal in enumerate(street.corridor.intersections):
        timing, zero = street.timings[index], settings[index].reference_s
        is_moved = street.plan.splits and street.plan.splits[index]
        for p in timing.controller.phases if is_moved or not timing.controller.short_form else ():
            ends = [(t - zero) % timing.cycle_s for t in (p.start_s, p.start_s + p.green_s)]
            times = p.split_s, timing.today.phase(p.id).split_s, p.amber_s, p.all_red_s, *ends
            rows.append([signal.name, p.id, p.ring, *map(_short, times), timing.controller.control])
    return rows if len(rows) > 1 else []


def _greens(timing: Timing, direction: Direction, reference_s: float) -> str:
    cycle = timing.cycle_s
    if clock.is_whole(timing.greens[direction], cycle):
        return "always"
    windows = clock.shift(timing.greens[direction], -reference_s, cycle)
    ends = [(start, end if end < cycle + 0.05 else end - cycle) for start, end in windows]
    return " and ".join(f"{_short(start)} to {_short(end)}" for start, end in ends)


def _left_turn(street: Street, direction: Direction, index: int) -> str:
    left, orders = street.corridor.intersections[index].left_turn[direction], street.plan.left_turns
    if left is None:
        return ""
    order = (orders[direction][index] if orders else None) or left.order
    return order if order == left.order else f"{order} (today {left.order})"


def _moves(corridor: Corridor, plan: Plan) -> Rows:
    rows: Rows = []
    for direction, index in plan.moves(corridor):
        signal = corridor.intersections[index]
        sides = [signal.stop[direction], plan.stops[direction][index]]
        rows.append([signal.name, signal.id or "", direction, *sides])
    return (
        [["stop_to_move", "id", "direction", "from_side", "to_side"], *rows]
        if rows
        else [["No stop moves."]]
    )


def _speeds(street: Street) -> Rows:
    """The speeds that the plan chose, for each link in travel order."""
    plan, signals = street.plan, street.corridor.intersections
    chosen = {"car": plan.car_speeds_mps, "bus": plan.bus_speeds_mps}
    pairs = {vehicle: pair for vehicle, pair in chosen.items() if pair}
    units = {"kmh": 3.6, "mph": 1 / 0.44704}
    rows: Rows = [["link_from", "link_to", "direction"]]
    rows[0] += [f"{vehicle}_speed_{unit}" for vehicle in pairs for unit in units]
    for direction in DIRECTIONS:
        for link in travel_order(direction, list(range(len(signals) - 1))):
            ends = travel_order(direction, [signal.name for signal in signals[link : link + 2]])
            speeds = [pair[direction][link] * f for pair in pairs.values() for f in units.values()]
            rows.append([*ends, direction, *map(_short, speeds)])
    return rows if pairs else []


def _figures(corridor: Corridor, plan: Plan, rounded: Plan) -> Rows:
    """The plan and the rounded plan, by the model that the plan was solved with."""
    model = plan.settings.model if plan.settings else "traffic"
    scoring = scoring_of(plan.settings, model)
    before, after = (predict(corridor, each, scoring).figures for each in (plan, rounded))
    rows: Rows = [[f"predicted by the {model} model", "unrounded", "rounded"]]
    for key, words in _FIGURES.items():
        exact, whole = getattr(before, key), getattr(after, key)
        if exact is not None and whole is not None:
            rows.append([words, _short(exact), _short(whole)])
            log.info("%s: %.1f as planned, %.1f in whole seconds", words, exact, whole)
    loss = (after.mean_bus_delay_s or 0) - (before.mean_bus_delay_s or 0)
    if model == "ideal" and loss > NOTABLE_S:
        advice = "Rounding makes a bus miss its green; solve with --margin 1 to prevent that."
        log.warning(advice)
        rows.append([advice])
    return rows


def _notes(corridor: Corridor) -> Rows:
    first, last = corridor.intersections[0].name, corridor.intersections[-1].name
    return [
        [f"Corridor: {corridor.name}. Outbound is from {first} to {last}."],
        ["An offset runs from the zero of the common clock (midnight) to the reference point."],
        ["Greens count from the reference point and include their amber."],
    ]


def _short(value: float, digits: int = 1) -> float:
    value = round(value, digits)
    return int(value) if value == int(value) else value
