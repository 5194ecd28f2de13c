"""The mixed-integer programme of the ideal model. `docs/ideal-model.md` explains each name."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from busband.data.schema import DIRECTIONS, Direction
from busband.models.ideal import EXACT_GRACE_S
from busband.optimize.ideal.legs import Leg
from busband.optimize.ideal.problem import BREACH_COST, Decisions, Problem

CHANGE_COST = 1e-4  # This breaks ties in favour of today's stops and left turns.
UNBOUNDED = (None, None)

# Every variable and constraint has a unit and a sentence.
VARIABLES = {
    "shift": ("s", "How much later than today a group of signals runs."),
    "moved": ("0/1", "The stop changes side."),
    "swapped": ("0/1", "The left turn changes between lead and lag."),
    "car_time": ("s", "Driving time of the band on a link."),
    "slowing": ("s", "Delay that the advised bus speed causes on a link."),
    "band_start": ("s", "When a band begins at its first stop line."),
    "band_width": ("s", "Width of one band."),
    "band_cycle": ("cycles", "The cycle in which a band passes a gate."),
    "has_band": ("0/1", "The band exists, if only with zero width."),
    "two_way_band": ("s", "B, the two-way band that earns the reward."),
    "late": ("s", "Delay that a bus has gathered when it crosses a stop line."),
    "bus_cycle": ("cycles", "The cycle in which a bus passes a gate."),
    "held": ("0/1", "The bus waits at this gate."),
    "breach": ("0/1", "The bus passes this signal inside the margin."),
}
CONSTRAINTS = {
    "band_after_red": ("s", "A band begins after the red has ended."),
    "band_before_red": ("s", "A band ends before the next red begins."),
    "band_exists": ("s", "A band that does not exist has no width."),
    "band_sum": ("s", "B is at most the sum of both directions' bands."),
    "band_balance": ("s", "Each direction has at least alpha of B."),
    "bus_progress": ("s", "A bus never makes up delay, and waits at most one red at a signal."),
    "bus_on_green": ("s", "A bus crosses between the end of a red and the start of the next."),
    "bus_order": ("s", "Buses cross in the order of their entry phases, round the cycle."),
    "cycle_order": ("cycles", "Their cycle indices keep that order too."),
    "move_budget": ("cost", "The moved stops stay within each budget."),
    "pace_change": ("s", "The band's pace changes little from one link to the next."),
    "margin_kept": ("s", "A bus crosses with the margin of green still to come."),
    "wait_on_red": ("s", "Under a margin, a bus waits only if it arrives in a red."),
    "leave_on_green": ("s", "Under a margin, a bus that waits leaves as that red ends."),
}


class Formulation:
    """The Pyomo model of a problem, in `model`. Each method adds one piece."""

    def __init__(self, problem: Problem, strict_margin: bool = True) -> None:
        """Without a `strict_margin`, a bus may pass inside the margin at a high cost."""
        self.problem = problem
        self.cycle_s = problem.cycle_s
        self.strict_margin = strict_margin
        self.model = model = pyo.ConcreteModel(name="ideal")
        for name, (unit, sentence) in VARIABLES.items():
            model.add_component(name, pyo.Var(pyo.Any, dense=False, doc=f"{sentence} [{unit}]"))
        for name, (unit, sentence) in CONSTRAINTS.items():
            model.add_component(name, pyo.Constraint(pyo.Any, doc=f"{sentence} [{unit}]"))
        self._add_decisions()
        self._add_move_budgets()
        self._add_pace_changes()
        band = self._add_two_way_band()
        delay = sum(self._add_buses(direction) for direction in DIRECTIONS)
        changes = sum(model.moved.values()) + sum(model.swapped.values())
        penalty = CHANGE_COST * changes + BREACH_COST * self._breach_count()
        weights = problem.objective
        score = weights.band_weight * band - weights.bus_weight * delay - penalty
        model.objective = pyo.Objective(expr=score, sense=pyo.maximize)

    def decisions(self) -> Decisions:
        """What the solver decided, once its solution is loaded."""
        model = self.model

        def values(variables: Any) -> dict[Any, float]:
            return {key: one.value for key, one in variables.items() if one.value is not None}

        groups = range(len(self.problem.levers.groups))
        return Decisions(
            shifts_s=[model.shift[group].value or 0.0 for group in groups],
            moved={spot for spot, value in values(model.moved).items() if value > 0.5},
            swapped={spot for spot, value in values(model.swapped).items() if value > 0.5},
            car_s=values(model.car_time),
            slowing_s=values(model.slowing),
        )

    def _new(self, name: str, key: Any, bounds: Any = UNBOUNDED, domain: Any = pyo.Reals) -> Any:
        """Add one of the VARIABLES under `key`, and return it."""
        variable = self.model.component(name)[key]
        variable.domain = domain
        variable.bounds = bounds
        return variable

    def _add_decisions(self) -> None:
        for group in range(len(self.problem.levers.groups)):
            is_tied = group in self.problem.anchors.tied_groups
            self._new("shift", group, UNBOUNDED if is_tied else (0, self.cycle_s))
        for leg in self.problem.all_legs:
            if leg.move_s:
                self._new("moved", leg.spot, domain=pyo.Binary)
            if leg.has_free_turn:
                self._new("swapped", leg.facing_turn, domain=pyo.Binary)
            if leg.has_free_car_speed:
                self._new("car_time", leg.spot, leg.car_s)
            if leg.has_free_bus_speed:
                self._new("slowing", leg.spot, leg.slowing_s)

    def _breach_count(self) -> Any:
        """A group's breach counts once for each of its buses."""
        groups, counts = self.problem.buses, self.problem.bus_counts
        return sum(
            round(groups[direction][bus].share * counts[direction]) * breach
            for (direction, _, bus), breach in self.model.breach.items()
        )

    def _gate_shift(self, leg: Leg, swap_shift_s: float) -> Any:
        """How much later than in the start plan a leg's gates open."""
        swapped = _variable_or(self.model.swapped, leg.facing_turn)
        return _variable_or(self.model.shift, leg.group) + swap_shift_s * swapped

    def _add_move_budgets(self) -> None:
        model = self.model
        for index, (costs, limit) in enumerate(self.problem.levers.budgets):
            spent = [costs[spot] * moved for spot, moved in model.moved.items() if costs[spot]]
            if spent:
                model.move_budget[index] = sum(spent) <= limit

    def _add_pace_changes(self) -> None:
        model, most_s_per_m = self.model, self.problem.settings.pace_change
        if most_s_per_m is None or not len(model.car_time):
            return
        for direction in DIRECTIONS:
            for before, leg in pairwise(self.problem.legs[direction][1:]):
                at_same_pace = model.car_time[before.spot] * (leg.length_m / before.length_m)
                most_s = most_s_per_m * leg.length_m
                change = model.car_time[leg.spot] - at_same_pace
                model.pace_change[leg.spot] = (-most_s, change, most_s)

    def _add_two_way_band(self) -> Any:
        """Add every band, and return B."""
        model, settings = self.model, self.problem.settings
        widths: dict[Direction, Any] = dict.fromkeys(DIRECTIONS, 0)
        for index, band in enumerate(self.problem.bands):
            widths[band.direction] += band.weight * self._add_band(index)
        two_way = self._new("two_way_band", 0, (settings.min_band, None))
        model.band_sum[0] = two_way <= sum(widths.values())
        if settings.alpha:
            for direction in DIRECTIONS:
                model.band_balance[direction] = settings.alpha * two_way <= widths[direction]
        return two_way

    def _add_band(self, index: int) -> Any:
        """Add one band, which has to fit through every gate on its way, and return its width."""
        model, problem, cycle_s = self.model, self.problem, self.cycle_s
        band, anchors = problem.bands[index], problem.anchors
        width = self._new("band_width", index, (0, problem.widest_s(band)))
        start_bounds = (0, cycle_s) if index in anchors.loose_bands else UNBOUNDED
        time = self._new("band_start", index, start_bounds)
        exists = 1
        if not problem.band_required:
            exists = self._new("has_band", index, domain=pyo.Binary)
            model.band_exists[index] = width <= width.ub * exists
        for leg in band.legs:
            if leg is not band.legs[0]:
                time = time + _variable_or(model.car_time, leg.spot, leg.car_s[0])
            for number, gate in enumerate(leg.car_gates):
                key = (index, leg.signal, number)
                since_opening = time - self._gate_shift(leg, leg.swap_shift.cars_s) - gate.opens_s
                is_anchor = number == 0 and (index, leg.spot) in anchors.ties
                if not is_anchor:
                    since_opening -= cycle_s * self._new("band_cycle", key, domain=pyo.Integers)
                # For a band that does not exist, the gate never closes.
                room = gate.open_for_s + (cycle_s - gate.open_for_s) * (1 - exists)
                model.band_after_red[key] = since_opening >= 0
                model.band_before_red[key] = since_opening + width <= room
        return width

    def _add_buses(self, direction: Direction) -> Any:
        """Add the direction's buses, and return their mean delay."""
        groups = self.problem.buses[direction]
        if not groups:
            return 0
        delays: list[Any] = [0] * len(groups)
        for leg in self.problem.legs[direction]:
            delays = [self._add_crossing(leg, bus, before) for bus, before in enumerate(delays)]
            times = [delay + group.phase_s for delay, group in zip(delays, groups, strict=True)]
            self._keep_order(leg, times)
        return sum(delay * group.share for delay, group in zip(delays, groups, strict=True))

    def _add_crossing(self, leg: Leg, bus: int, delay_before: Any) -> Any:
        """Let one group of buses cross one stop line, and return its delay there.

        It may cross at any green instant after it arrives, since waiting longer never pays.
        """
        model, problem, cycle_s = self.model, self.problem, self.cycle_s
        key = (*leg.spot, bus)
        delay = self._new("late", key)
        wait = delay - delay_before - _variable_or(model.slowing, leg.spot, leg.slowing_s[0])
        longest_red_s = max((cycle_s - gate.open_for_s for gate in leg.bus_gates), default=0.0)
        model.bus_progress[key] = (0, wait, longest_red_s)

        timetable_shift = _variable_or(model.shift, problem.entry_group(leg.direction))
        entry = problem.buses[leg.direction][bus].phase_s + timetable_shift
        time = entry + leg.due_s + leg.move_s * _variable_or(model.moved, leg.spot) + delay
        since_openings = []
        for number, gate in enumerate(leg.bus_gates):
            cycles = self._new("bus_cycle", (*key, number), domain=pyo.Integers)
            shift = self._gate_shift(leg, leg.swap_shift.buses_s)
            since_opening = time - shift - gate.opens_s - cycle_s * cycles
            model.bus_on_green[*key, number] = (0, since_opening, gate.open_for_s)
            since_openings.append(since_opening)
        if problem.settings.margin and leg.bus_gates:
            self._add_margin(leg, bus, wait, since_openings)
        return delay

    def _keep_order(self, leg: Leg, times: list[Any]) -> None:
        """Buses never overtake. The one after the last is the first, a cycle later."""
        model, count = self.model, len(times)
        if count == 1:
            return
        for bus in range(count):
            laps, following = divmod(bus + 1, count)
            model.bus_order[*leg.spot, bus] = times[bus] <= times[following] + self.cycle_s * laps
            for gate in range(len(leg.bus_gates)):
                cycles = model.bus_cycle[*leg.spot, bus, gate]
                next_cycles = model.bus_cycle[*leg.spot, following, gate]
                model.cycle_order[*leg.spot, bus, gate] = cycles <= next_cycles + laps

    def _add_margin(self, leg: Leg, bus: int, wait: Any, since_openings: list[Any]) -> None:
        """A real bus cannot wait on green to dodge the margin, so here the waits are exact."""
        model, problem, key = self.model, self.problem, (*leg.spot, bus)
        breach = 0 if self.strict_margin else self._new("breach", key, domain=pyo.Binary)
        held_s = problem.held_s(leg)
        longest_wait = (held_s - 2 * EXACT_GRACE_S) * breach
        for number, gate in enumerate(leg.bus_gates):
            held = self._new("held", (*key, number), domain=pyo.Binary)
            latest = gate.open_for_s - problem.settings.margin * (1 - breach)
            since_opening = since_openings[number]
            model.margin_kept[*key, number] = since_opening <= latest
            model.leave_on_green[*key, number] = since_opening <= gate.open_for_s * (1 - held)
            longest_wait += (self.cycle_s - gate.open_for_s - held_s) * held
        model.wait_on_red[key] = wait <= longest_wait


def _variable_or(variables: Mapping[Any, Any], key: Any, fixed: float = 0) -> Any:
    """The variable if this lever is free, or else its fixed value."""
    return variables[key] if key is not None and key in variables else fixed
