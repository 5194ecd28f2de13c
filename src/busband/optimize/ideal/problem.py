"""The ideal model at one cycle length, reduced to the numbers that both solvers read."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

from busband.data import clock
from busband.data.corridor import Corridor
from busband.data.plan import Plan
from busband.data.schema import DIRECTIONS, Direction, Pair, each, opposite
from busband.data.settings import Settings
from busband.models.ideal import EXACT_GRACE_S
from busband.optimize.levers import SCHEMES, Levers, Range, Spot, levers_of
from busband.street import Street, travel_order
from busband.street.figures import link_weights

DECIMALS = 8  # of written offsets: rounding stays far inside any evaluator's tolerance
BREACH_COST = 1e3  # of a pass inside the margin, where the margin cannot be kept
HELD_S = 0.2  # under a margin, a bus that stops meets a movable red this long after it began
_OTHER = {"near": "far", "far": "near", "lead": "lag", "lag": "lead"}


@dataclass(frozen=True)
class Leg:
    """One signal as one direction meets it in the start plan, and the link that leads there.

    Each red of the cycle is a gate of its own, open from the end of that red until it begins
    again. Passing every gate is the same as meeting a green, and no gate means no red.
    """

    spot: Spot
    group: int | None  # whose shift moves this signal; None if the offset is fixed
    gates: tuple[tuple[float, float], ...]  # when each opens on the corridor clock, and how long
    turn_s: float  # how much later the gates are if the opposing left turn changes its order
    due_s: float  # from entry to the stop line, for a bus that nothing delays
    move_s: float  # how much later that is if the stop changes side
    length_m: float
    car_s: Range  # driving time on the link
    slowing_s: Range  # the delay that an advised speed causes on the link

    @property
    def turn(self) -> Spot:
        return opposite(self.spot[0]), self.spot[1]


@dataclass(frozen=True)
class Stretch:
    """The signals that one band runs through, and its weight in its direction's band."""

    direction: Direction
    legs: tuple[Leg, ...]
    weight: float


@dataclass(frozen=True)
class Choice:
    """A solver's decisions, as changes to the start plan. Times are by the leg that a link ends."""

    shifts_s: Sequence[float]
    moved: Collection[Spot] = ()
    swapped: Collection[Spot] = ()
    car_s: Mapping[Spot, float] = field(default_factory=dict)
    slowing_s: Mapping[Spot, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Problem:
    """Build one with `Problem.of`."""

    street: Street
    settings: Settings
    levers: Levers
    band_required: bool

    @classmethod
    def of(cls, corridor: Corridor, settings: Settings, cycle_s: float | None = None) -> "Problem":
        levers = levers_of(corridor, settings, cycle_s)
        required = settings.require_band and SCHEMES[settings.scheme].free_offsets
        return cls(Street.of(corridor, levers.start), settings, levers, required)

    def reweighted(self, **settings: float) -> "Problem":
        return replace(self, settings=self.settings.replace(**settings))

    @property
    def cycle_s(self) -> float:
        return self.street.cycle_s

    @property
    def band_weight(self) -> float:
        return (1 - self.settings.rho) * self.street.corridor.cycle_s / self.cycle_s

    def held_s(self, leg: Leg) -> float:
        """Under a margin, how long a red has lasted at least when it stops a bus."""
        return 2 * EXACT_GRACE_S if self.is_fixed(leg) else HELD_S

    def is_fixed(self, leg: Leg) -> bool:
        """Whether the leg's offset is fixed against its buses' timetable."""
        return leg.group == self.entry_group(leg.spot[0])

    @cached_property
    def legs(self) -> dict[Direction, tuple[Leg, ...]]:
        """In travel order."""
        return {direction: self._legs(direction) for direction in DIRECTIONS}

    @cached_property
    def buses(self) -> dict[Direction, list[tuple[float, float]]]:
        """The rising entry phases, each with its share of the buses; none if they do not matter."""
        found = {}
        for direction in DIRECTIONS:
            matter = self.settings.rho or self.settings.margin
            entries = self.street.entries_s(direction) if matter else ()
            phases = Counter(round(clock.wrap(entry, self.cycle_s), 10) for entry in entries)
            found[direction] = [(phase, phases[phase] / len(entries)) for phase in sorted(phases)]
        return found

    @cached_property
    def bus_counts(self) -> dict[Direction, int]:
        return {direction: len(self.street.entries_s(direction)) for direction in DIRECTIONS}

    @property
    def least_delay_s(self) -> float:
        """D if no bus ever waits; negative if the advised speeds are above today's."""
        return sum(leg.slowing_s[0] for d in DIRECTIONS if self.buses[d] for leg in self.legs[d])

    def entry_group(self, direction: Direction) -> int | None:
        """The group whose shift also moves this direction's timetable."""
        own_clock = self.street.corridor.clock == "per_direction" and direction == "inbound"
        return self.legs[direction][0].group if own_clock else None

    @cached_property
    def stretches(self) -> tuple[Stretch, ...]:
        if self.settings.bands == "through" or len(self.street.timings) == 1:
            return tuple(Stretch(d, self.legs[d], 1.0) for d in DIRECTIONS)
        return tuple(
            Stretch(d, pair, weight)
            for d in DIRECTIONS
            for pair, weight in zip(
                pairwise(self.legs[d]), travel_order(d, link_weights(self.street, d)), strict=True
            )
        )

    def widest_s(self, stretch: Stretch) -> float:
        """No band on the stretch is wider."""
        greens = (self.street.local_greens(*leg.spot) for leg in stretch.legs)
        return min(end - start for start, end in map(clock.widest, greens))

    @cached_property
    def anchors(self) -> tuple[dict[tuple[int, Spot], str], set[int]]:
        """Unwrap the offsets along the bands.

        A shift or a band's start means the same a whole cycle later. So each is tied to one
        earlier one, at a first gate whose cycle index is then 0. Returns what is tied at
        each (stretch, spot), and the stretches that are loose and start within the first cycle.
        """
        ties, loose = {}, set()
        placed: set[int | None] = {None}
        for index, stretch in enumerate(self.stretches):
            legs = [leg for leg in stretch.legs if leg.gates]
            if first := next((leg for leg in legs if leg.group in placed), None):
                ties[index, first.spot] = "start"
            else:
                loose.add(index)
            for leg in legs:
                if leg.group not in placed:
                    placed.add(leg.group)
                    ties[index, leg.spot] = "shift"
        return ties, loose

    def plan(self, choice: Choice) -> Plan:
        start = self.levers.start
        offsets = list(start.offsets_s)
        for group, shift in zip(self.levers.groups, choice.shifts_s, strict=True):
            for index in group:
                offset = round((offsets[index] + shift) % self.cycle_s, DECIMALS)
                offsets[index] = clock.wrap(offset, self.cycle_s)
        changes: dict[str, object] = {"stops": _flipped(start.stops, choice.moved)}
        if self.levers.left_turns:
            turns = each(lambda d: [timing.left_turns[d] for timing in self.street.timings])
            orders = each(lambda d: tuple(turn and turn.order for turn in turns[d]))
            changes["left_turns"] = _flipped(orders, choice.swapped)
        if self.levers.car_speeds:
            changes["car_speeds_mps"] = each(lambda d: self._car_speeds(d, choice))
        if self.levers.bus_speeds:
            changes["bus_speeds_mps"] = each(lambda d: self._bus_speeds(d, choice))
        return start.replace(offsets_s=tuple(offsets), **changes)

    def _car_speeds(self, direction: Direction, choice: Choice) -> tuple[float, ...]:
        assert self.levers.car_speeds
        legs = self.legs[direction][1:]
        speeds = [leg.length_m / choice.car_s.get(leg.spot, leg.car_s[0]) for leg in legs]
        return _within(travel_order(direction, speeds), self.levers.car_speeds[direction])

    def _bus_speeds(self, direction: Direction, choice: Choice) -> tuple[float, ...]:
        assert self.levers.bus_speeds
        speeds = []
        for leg, approach in zip(
            self.legs[direction], self.street.approaches[direction], strict=True
        ):
            slowing = choice.slowing_s.get(leg.spot, leg.slowing_s[0])
            pace = 1 / approach.base_bus_speed_mps + (slowing and slowing / leg.length_m)
            speeds.append(1 / pace)
        return _within(travel_order(direction, speeds[1:]), self.levers.bus_speeds[direction])

    def _legs(self, direction: Direction) -> tuple[Leg, ...]:
        levers, street, cycle = self.levers, self.street, self.cycle_s
        groups = {index: g for g, group in enumerate(levers.groups) for index in group}
        legs: list[Leg] = []
        passed, previous = 0.0, 0
        for approach in street.approaches[direction]:
            index, length = approach.signal, approach.length_m
            spot, link, near = (direction, index), min(index, previous), approach.stop == "near"
            car, slowing = (approach.car_time_s,) * 2 if legs else (0.0, 0.0), (0.0, 0.0)
            if legs and levers.car_speeds:
                car = _times(length, levers.car_speeds[direction][link])
            if legs and levers.bus_speeds:
                least, most = _times(length, levers.bus_speeds[direction][link])
                base = length / approach.base_bus_speed_mps
                # Driving slower is waiting by another name, so only a margin can call for it.
                slowing = (least - base, (most if self.settings.margin else least) - base)
            reds = clock.complement(street.greens(direction, index), cycle)
            passed += approach.bus_time_s
            legs.append(
                Leg(
                    spot=spot,
                    group=groups.get(index),
                    gates=tuple((end % cycle, cycle - (end - start)) for start, end in reds),
                    turn_s=self._turn_s(spot),
                    due_s=passed + near * approach.dwell_s,
                    move_s=(1 - 2 * near) * approach.dwell_s if spot in levers.stops else 0.0,
                    length_m=length,
                    car_s=car,
                    slowing_s=slowing,
                )
            )
            passed, previous = passed + approach.dwell_s, index
        return tuple(legs)

    def _turn_s(self, spot: Spot) -> float:
        turning, index = opposite(spot[0]), spot[1]
        corridor = self.street.corridor
        signal = corridor.intersections[index]
        left = self.street.timings[index].left_turns[turning]
        if left is None or (turning, index) not in self.levers.left_turns:
            return 0.0
        scale = self.street.timings[index].cycle_s / corridor.cycle_of(signal)
        return left.split_s * scale * (1 if left.order == "lag" else -1)


def _times(length_m: float, speeds: Range) -> Range:
    return length_m / speeds[1], length_m / speeds[0]


def _within(speeds: Sequence[float], ranges: Sequence[Range]) -> tuple[float, ...]:
    pairs = zip(speeds, ranges, strict=True)
    return tuple(min(max(round(speed, 11), low), high) for speed, (low, high) in pairs)


def _flipped(values: Pair, spots: Collection[Spot]) -> Pair:
    return each(
        lambda d: tuple(_OTHER[v] if (d, i) in spots else v for i, v in enumerate(values[d]))
    )
