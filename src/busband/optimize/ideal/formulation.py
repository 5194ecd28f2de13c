"""The mixed-integer programme of the ideal model. `docs/ideal-model.md` explains each name."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from busband.data.schema import DIRECTIONS, Direction
from busband.models.ideal import EXACT_GRACE_S
from busband.optimize.ideal.problem import BREACH_COST, Choice, Leg, Problem

CHANGE_COST = 1e-4  # breaks ties in favour of today's stops and left turns
FREE = (None, None)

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
        self.problem, self.cycle, self.strict_margin = problem, problem.cycle_s, strict_margin
        self.model = m = pyo.ConcreteModel(name="ideal")
        for name, (unit, sentence) in VARIABLES.items():
            m.add_component(name, pyo.Var(pyo.Any, dense=False, doc=f"{sentence} [{unit}]"))
        for name, (unit, sentence) in CONSTRAINTS.items():
            m.add_component(name, pyo.Constraint(pyo.Any, doc=f"{sentence} [{unit}]"))
        self._decisions()
        self._move_budgets()
        self._pace_changes()
        band = self._two_way_band()
        delay = sum(self._buses(direction) for direction in DIRECTIONS)
        changes = sum(m.moved.values()) + sum(m.swapped.values())
        penalty = CHANGE_COST * changes + BREACH_COST * self._breaches()
        score = problem.band_weight * band - problem.settings.rho * delay - penalty
        m.objective = pyo.Objective(expr=score, sense=pyo.maximize)

    def choice(self) -> Choice:
        """The decisions, once a solution is loaded."""
        m = self.model

        def values(variable: Any) -> dict[Any, float]:
            return {key: v.value for key, v in variable.items() if v.value is not None}

        return Choice(
            shifts_s=[m.shift[g].value or 0.0 for g in range(len(self.problem.levers.groups))],
            moved={spot for spot, value in values(m.moved).items() if value > 0.5},
            swapped={spot for spot, value in values(m.swapped).items() if value > 0.5},
            car_s=values(m.car_time),
            slowing_s=values(m.slowing),
        )

    def _new(self, name: str, key: Any, bounds: Any = FREE, domain: Any = pyo.Reals) -> Any:
        variable = self.model.component(name)[key]
        variable.domain, variable.bounds = domain, bounds
        return variable

    def _decisions(self) -> None:
        for group in range(len(self.problem.levers.groups)):
            self._new("shift", group)
        for leg in self._legs():
            if leg.move_s:
                self._new("moved", leg.spot, domain=pyo.Binary)
            if leg.turn_s:
                self._new("swapped", leg.turn, domain=pyo.Binary)
            if leg.car_s[0] < leg.car_s[1]:
                self._new("car_time", leg.spot, leg.car_s)
            if leg.slowing_s[0] < leg.slowing_s[1]:
                self._new("slowing", leg.spot, leg.slowing_s)

    def _breaches(self) -> Any:
        buses, counts = self.problem.buses, self.problem.bus_counts
        found = self.model.breach.items()
        return sum(round(buses[d][bus][1] * counts[d]) * breach for (d, _, bus), breach in found)

    def _legs(self) -> Iterable[Leg]:
        return (leg for direction in DIRECTIONS for leg in self.problem.legs[direction])

    def _shift(self, leg: Leg) -> Any:
        """How much later than in the start plan this leg's gates are."""
        m = self.model
        return _of(m.shift, leg.group) + leg.turn_s * _of(m.swapped, leg.turn)

    def _move_budgets(self) -> None:
        m = self.model
        for index, (costs, most) in enumerate(self.problem.levers.budgets):
            if spent := [costs[spot] * moved for spot, moved in m.moved.items() if costs[spot]]:
                m.move_budget[index] = sum(spent) <= most

    def _pace_changes(self) -> None:
        m, most = self.model, self.problem.settings.pace_change
        if most is None or not len(m.car_time):
            return
        for direction in DIRECTIONS:
            for a, b in pairwise(self.problem.legs[direction][1:]):
                change = m.car_time[b.spot] - m.car_time[a.spot] * (b.length_m / a.length_m)
                m.pace_change[b.spot] = (-most * b.length_m, change, most * b.length_m)

    def _two_way_band(self) -> Any:
        m, settings = self.model, self.problem.settings
        bands: dict[Direction, Any] = dict.fromkeys(DIRECTIONS, 0)
        for index, stretch in enumerate(self.problem.stretches):
            bands[stretch.direction] += stretch.weight * self._band(index)
        both = self._new("two_way_band", 0, (settings.min_band, None))
        m.band_sum[0] = both <= sum(bands.values())
        for direction in DIRECTIONS if settings.alpha else ():
            m.band_balance[direction] = settings.alpha * both <= bands[direction]
        return both

    def _band(self, index: int) -> Any:
        m, problem, cycle = self.model, self.problem, self.cycle
        stretch, (ties, loose) = problem.stretches[index], problem.anchors
        width = self._new("band_width", index, (0, problem.widest_s(stretch)))
        time = self._new("band_start", index, (0, cycle) if index in loose else FREE)
        exists = 1
        if not problem.band_required:
            exists = self._new("has_band", index, domain=pyo.Binary)
            m.band_exists[index] = width <= width.ub * exists
        for leg in stretch.legs:
            if leg is not stretch.legs[0]:
                time = time + _of(m.car_time, leg.spot, leg.car_s[0])
            for gate, (opens, green) in enumerate(leg.gates):
                key = (index, leg.spot[1], gate)
                into = time - self._shift(leg) - opens
                if gate or (index, leg.spot) not in ties:
                    into -= cycle * self._new("band_cycle", key, domain=pyo.Integers)
                m.band_after_red[key] = into >= 0
                m.band_before_red[key] = into + width <= green + (cycle - green) * (1 - exists)
        return width

    def _buses(self, direction: Direction) -> Any:
        """Adds the direction's buses, and returns their mean delay."""
        buses = self.problem.buses[direction]
        if not buses:
            return 0
        lates: list[Any] = [0] * len(buses)
        for leg in self.problem.legs[direction]:
            lates = [self._cross(leg, bus, before) for bus, before in enumerate(lates)]
            self._keep_order(leg, [late + bus[0] for late, bus in zip(lates, buses, strict=True)])
        return sum(late * share for late, (_, share) in zip(lates, buses, strict=True))

    def _cross(self, leg: Leg, bus: int, before: Any) -> Any:
        """A bus may cross at any green instant after it arrives: waiting longer never pays."""
        m, cycle, direction = self.model, self.cycle, leg.spot[0]
        late = self._new("late", (*leg.spot, bus))
        wait = late - before - _of(m.slowing, leg.spot, leg.slowing_s[0])
        longest = max((cycle - green for _, green in leg.gates), default=0.0)
        m.bus_progress[*leg.spot, bus] = (0, wait, longest)
        entry = self.problem.buses[direction][bus][0]
        entry += _of(m.shift, self.problem.entry_group(direction))
        time = entry + leg.due_s + leg.move_s * _of(m.moved, leg.spot) + late
        intos = []
        for gate, (opens, green) in enumerate(leg.gates):
            index = self._new("bus_cycle", (*leg.spot, bus, gate), domain=pyo.Integers)
            intos.append(time - self._shift(leg) - opens - cycle * index)
            m.bus_on_green[*leg.spot, bus, gate] = (0, intos[-1], green)
        if self.problem.settings.margin and leg.gates:
            self._margin(leg, bus, wait, intos)
        return late

    def _keep_order(self, leg: Leg, times: list[Any]) -> None:
        m, count = self.model, len(times)
        for bus in range(count if count > 1 else 0):
            after, wraps = (bus + 1) % count, bus + 1 == count
            m.bus_order[*leg.spot, bus] = times[bus] <= times[after] + self.cycle * wraps
            for gate in range(len(leg.gates)):
                first, second = (m.bus_cycle[*leg.spot, b, gate] for b in (bus, after))
                m.cycle_order[*leg.spot, bus, gate] = first <= second + int(wraps)

    def _margin(self, leg: Leg, bus: int, wait: Any, intos: list[Any]) -> None:
        """A real bus cannot wait on green to dodge the margin, so here the waits are exact."""
        m, problem, key = self.model, self.problem, (*leg.spot, bus)
        breach = 0 if self.strict_margin else self._new("breach", key, domain=pyo.Binary)
        held_s = problem.held_s(leg)
        longest = (held_s - 2 * EXACT_GRACE_S) * breach
        for gate, ((_, green), into) in enumerate(zip(leg.gates, intos, strict=True)):
            held = self._new("held", (*key, gate), domain=pyo.Binary)
            m.margin_kept[*key, gate] = into <= green - problem.settings.margin * (1 - breach)
            m.leave_on_green[*key, gate] = into <= green * (1 - held)
            longest += (self.cycle - green - held_s) * held
        m.wait_on_red[key] = wait <= longest


def _of(variable: Mapping[Any, Any], key: Any, fixed: float = 0) -> Any:
    """The variable if this lever is free, or else its fixed value."""
    return variable[key] if key is not None and key in variable else fixed
