"""The ideal model at one cycle length, reduced to the numbers that every solver reads."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations, pairwise
from typing import Literal, NamedTuple

from busband.data import clock
from busband.data.corridor import Corridor
from busband.data.plan import Plan
from busband.data.schema import DIRECTIONS, Direction, each
from busband.data.settings import Settings
from busband.models.ideal import EXACT_GRACE_S
from busband.optimize.ideal.gates import swap_shifts, with_swapped
from busband.optimize.ideal.legs import Leg, legs_of
from busband.optimize.ideal.parameters import IdealParameters
from busband.optimize.levers import SCHEMES, Levers, Range, Spot, levers_of
from busband.street import Street, travel_order
from busband.street.figures import link_weights
from busband.street.objective import Objective

OFFSET_DECIMALS = 8  # The rounding of a written offset stays far inside the evaluator's tolerance.
SPEED_DECIMALS = 11  # The same holds for a speed, even over a long link.
BREACH_COST = 1e3  # A pass inside the margin costs more than any delay could make up for.
# Under a margin, a bus that is to stop meets a red at least this long after it began, so that it
# stops in a simulation too.
HELD_S = 0.2


class BusGroup(NamedTuple):
    """The buses of one direction that enter at the same point of the cycle, and so move as one."""

    phase_s: float
    share: float
    """Their share of the direction's buses."""


@dataclass(frozen=True)
class Band:
    """The signals that one band runs through, and its weight in its direction's total."""

    direction: Direction
    legs: tuple[Leg, ...]
    weight: float


class Anchors(NamedTuple):
    """What removes the copies of each plan that differ only by whole cycles.

    A group's shift, or a band's start, means the same a cycle later. So each is tied to one that
    came before it, at a first gate whose cycle index is then 0.
    """

    ties: dict[tuple[int, Spot], Literal["start", "shift"]]
    """By a band's index and a leg: whether that ties the band's start or the leg's shift."""
    loose_bands: set[int]
    """The bands that nothing ties, and that start within the first cycle."""
    tied_groups: set[int | None]
    """The groups whose shift is tied. The shift of any other lies within the first cycle."""


@dataclass(frozen=True)
class Decisions:
    """What a solver has decided, as changes to the start plan. A link is named by its leg."""

    shifts_s: Sequence[float]
    moved: Collection[Spot] = ()
    swapped: Collection[Spot] = ()
    car_s: Mapping[Spot, float] = field(default_factory=dict)
    slowing_s: Mapping[Spot, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Problem:
    """`problems_at` builds these."""

    street: Street
    """The street under the start plan."""
    settings: Settings
    parameters: IdealParameters
    levers: Levers
    band_required: bool
    preset_swaps: int = 0
    """How many left turns the start plan already has in their other order."""
    untried_turns: int = 0
    """How many free left turns no problem of this cycle can change."""

    def reweighted(self, **settings: float) -> "Problem":
        return replace(self, settings=self.settings.replace(**settings))

    @property
    def cycle_s(self) -> float:
        return self.street.cycle_s

    @cached_property
    def objective(self) -> Objective:
        return Objective.of(self.street, self.settings)

    @cached_property
    def legs(self) -> dict[Direction, tuple[Leg, ...]]:
        """Each direction's legs, in travel order."""
        shifts = swap_shifts(self.street, self.levers.left_turns)
        has_margin = self.settings.margin > 0
        return {
            way: legs_of(self.street, self.levers, way, shifts, has_margin) for way in DIRECTIONS
        }

    @property
    def all_legs(self) -> list[Leg]:
        return [leg for direction in DIRECTIONS for leg in self.legs[direction]]

    @cached_property
    def buses(self) -> dict[Direction, list[BusGroup]]:
        """Each direction's groups by rising phase. There are none if buses do not matter."""
        buses_matter = self.objective.bus_weight > 0 or self.settings.margin > 0
        groups = {}
        for direction in DIRECTIONS:
            entries_s = self.street.entries_s(direction) if buses_matter else ()
            counts = Counter(round(clock.wrap(entry_s, self.cycle_s), 10) for entry_s in entries_s)
            groups[direction] = [
                BusGroup(phase_s, counts[phase_s] / len(entries_s)) for phase_s in sorted(counts)
            ]
        return groups

    @cached_property
    def bus_counts(self) -> dict[Direction, int]:
        return {direction: len(self.street.entries_s(direction)) for direction in DIRECTIONS}

    @property
    def least_delay_s(self) -> float:
        """D if no bus ever waits. It is negative if the advised speeds are above today's."""
        return sum(leg.slowing_s[0] for leg in self.all_legs if self.buses[leg.direction])

    def entry_group(self, direction: Direction) -> int | None:
        """The group whose shift also moves this direction's timetable, as the paper has it."""
        has_own_clock = self.street.corridor.clock == "per_direction" and direction == "inbound"
        return self.legs[direction][0].group if has_own_clock else None

    def is_fixed(self, leg: Leg) -> bool:
        """Whether the leg's offset is fixed against its buses' timetable."""
        return leg.group == self.entry_group(leg.direction)

    def held_s(self, leg: Leg) -> float:
        """Under a margin, how long a red has lasted at least when it stops a bus."""
        return 2 * EXACT_GRACE_S if self.is_fixed(leg) else HELD_S

    @cached_property
    def bands(self) -> tuple[Band, ...]:
        """One band each way, or one for each link each way. The outbound ones come first."""
        if self.settings.bands == "through" or len(self.street.timings) == 1:
            return tuple(Band(direction, self.legs[direction], 1.0) for direction in DIRECTIONS)
        bands = []
        for direction in DIRECTIONS:
            weights = travel_order(direction, link_weights(self.street, direction))
            for link_ends, weight in zip(pairwise(self.legs[direction]), weights, strict=True):
                bands.append(Band(direction, link_ends, weight))
        return tuple(bands)

    @property
    def has_link_bands(self) -> bool:
        return len(self.bands) > len(DIRECTIONS)

    def widest_s(self, band: Band) -> float:
        """The narrowest green on the band's way, which it cannot be wider than."""
        greens = [self.street.local_greens(leg.direction, leg.signal) for leg in band.legs]
        return min(end_s - start_s for start_s, end_s in map(clock.widest, greens))

    @cached_property
    def anchors(self) -> Anchors:
        anchors = Anchors({}, set(), {None})
        for index, band in enumerate(self.bands):
            legs = [leg for leg in band.legs if leg.car_gates]
            first_tied = next((leg for leg in legs if leg.group in anchors.tied_groups), None)
            if first_tied:
                anchors.ties[index, first_tied.spot] = "start"
            else:
                anchors.loose_bands.add(index)
            for leg in legs:
                if leg.group not in anchors.tied_groups:
                    anchors.tied_groups.add(leg.group)
                    anchors.ties[index, leg.spot] = "shift"
        return anchors

    def plan(self, decisions: Decisions) -> Plan:
        """The start plan with a solver's decisions."""
        levers, corridor = self.levers, self.street.corridor
        plan = with_swapped(self.street, decisions.swapped) if levers.left_turns else levers.start
        # A stop that the start plan has moved already goes back if the solver moves it.
        plan = plan.with_moves(corridor, set(plan.moves(corridor)) ^ set(decisions.moved))
        offsets_s = list(plan.offsets_s)
        for group, shift_s in zip(levers.groups, decisions.shifts_s, strict=True):
            for signal in group:
                offset_s = round((offsets_s[signal] + shift_s) % self.cycle_s, OFFSET_DECIMALS)
                offsets_s[signal] = clock.wrap(offset_s, self.cycle_s)
        changes: dict[str, object] = {"offsets_s": tuple(offsets_s)}
        if levers.car_speeds:
            changes["car_speeds_mps"] = each(lambda way: self._car_speeds_mps(way, decisions))
        if levers.bus_speeds:
            changes["bus_speeds_mps"] = each(lambda way: self._bus_speeds_mps(way, decisions))
        return plan.replace(**changes)

    def _car_speeds_mps(self, direction: Direction, decisions: Decisions) -> tuple[float, ...]:
        assert self.levers.car_speeds
        speeds_mps = [
            leg.length_m / decisions.car_s.get(leg.spot, leg.car_s[0])
            for leg in self.legs[direction][1:]
        ]
        return _within(travel_order(direction, speeds_mps), self.levers.car_speeds[direction])

    def _bus_speeds_mps(self, direction: Direction, decisions: Decisions) -> tuple[float, ...]:
        assert self.levers.bus_speeds
        speeds_mps = []
        links = zip(self.legs[direction][1:], self.street.approaches[direction][1:], strict=True)
        for leg, approach in links:
            slowing_s = decisions.slowing_s.get(leg.spot, leg.slowing_s[0])
            speeds_mps.append(1 / (1 / approach.base_bus_speed_mps + slowing_s / leg.length_m))
        return _within(travel_order(direction, speeds_mps), self.levers.bus_speeds[direction])


def problems_at(
    corridor: Corridor, settings: Settings, cycle_s: float | None, parameters: IdealParameters
) -> list[Problem]:
    """The problems that together hold every plan at one cycle. There is nearly always one.

    A solver can swap a left turn only if that shifts the facing green. Where it reshapes a green,
    as beside a phase for buses only, each order is a problem of its own.
    """
    levers = levers_of(corridor, settings, cycle_s)
    street = Street.of(corridor, levers.start)
    band_required = settings.require_band and SCHEMES[settings.scheme].free_offsets
    shifting = swap_shifts(street, levers.left_turns)
    reshaping = [turn for turn in levers.left_turns if turn not in shifting]
    if not reshaping:
        return [Problem(street, settings, parameters, levers, band_required)]

    tried = reshaping[: parameters.reshaping_turns]
    problems = []
    for count in range(len(tried) + 1):
        for swapped in combinations(tried, count):
            start = with_swapped(street, swapped)
            problem = Problem(
                street=Street.of(corridor, start),
                settings=settings,
                parameters=parameters,
                levers=replace(levers, start=start, left_turns=tuple(shifting)),
                band_required=band_required,
                preset_swaps=count,
                untried_turns=len(reshaping) - len(tried),
            )
            problems.append(problem)
    return problems


def _within(speeds_mps: Sequence[float], ranges: Sequence[Range]) -> tuple[float, ...]:
    """The speeds without the solver's rounding error, which may lie just outside their ranges."""
    return tuple(
        min(max(round(speed_mps, SPEED_DECIMALS), least_mps), most_mps)
        for speed_mps, (least_mps, most_mps) in zip(speeds_mps, ranges, strict=True)
    )
