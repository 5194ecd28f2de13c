"""One signal under a plan: its controller, its lane groups, and when each movement may go."""

from dataclasses import dataclass, replace

from busband.data import clock, lanes
from busband.data.corridor import Corridor, is_detailed, own_time_s, timed_phases
from busband.data.errors import InputError
from busband.data.intersection import Intersection
from busband.data.phases import TimedPhase
from busband.data.plan import Plan
from busband.data.schema import DIRECTIONS, Direction
from busband.data.summary import turn_phases
from busband.street import short_form
from busband.street.controller import Controller, retime
from busband.street.priority import Grants, grants_of
from busband.street.splits import with_splits

SIDE_SPEED_MPS = 12.0  # where a side street states none


@dataclass(frozen=True)
class Movement:
    """From a lane group to a leg. Legs are named as in `data.lanes`."""

    turn: str
    to: str
    lanes: int  # of its group, that it may use
    volume_vph: float
    flow_vph: float  # the peak rate: volume over the peak-hour factor
    protected: tuple[int, ...]
    permitted: tuple[int, ...]
    greens: clock.Windows  # in local time, with amber; the whole cycle if it is never stopped
    yields_to: str | None  # the approach whose traffic it gives way to while only permitted
    on_red: bool
    buses_only: bool
    is_free: bool = False
    number: int = -1  # its place among the movements of its signal
    name: str | None = None  # in the imported file
    profile: tuple[float, ...] = ()  # factors on the volume, in equal parts of the period


@dataclass(frozen=True)
class LaneGroup:
    approach: str
    lanes: int
    storage_m: float | None  # of a turn bay; None for lanes as long as their link
    saturation_vphpl: float
    speed_mps: float | None  # of a side street
    movements: tuple[Movement, ...]

    @property
    def flow_vph(self) -> float:
        return sum(movement.flow_vph for movement in self.movements)

    @property
    def flow_ratio(self) -> float:
        """The share of the time that its traffic would take at the saturation flow."""
        return self.flow_vph / (self.lanes * self.saturation_vphpl)


@dataclass(frozen=True)
class Timing:
    """Windows are in local time on the signal's own cycle, and end with their amber.

    The `cross_` values are those of the most heavily loaded side street.
    """

    controller: Controller
    today: Controller
    turns: dict[Direction, list[tuple[int, int]]]  # left-turn phases, each with its opposing one
    lane_groups: tuple[LaneGroup, ...]
    amber_s: float
    greens: dict[Direction, clock.Windows]
    bus_greens: dict[
        Direction, clock.Windows
    ]  # the same, unless buses have a movement of their own
    cross_greens: clock.Windows
    cross_flow_vph: float  # from each side; 0 where the cross street never has green
    cross_lanes: int
    cross_saturation_vphpl: float  # at which `cross_flow_vph` loads its lanes as the peak rate does
    bus_phases: dict[Direction, tuple[int, ...]]
    priority: Grants | None

    @property
    def cycle_s(self) -> float:
        return self.controller.cycle_s

    @property
    def offset_s(self) -> float:
        return self.controller.offset_s

    @property
    def coordinated_phases(self) -> set[int]:
        """Those of the reference, or else the longest through phase of each direction today."""
        if self.controller.reference:
            return set(self.controller.reference.phases)
        through = [
            [n for _, m in self.along(d) for n in m.protected + m.permitted] for d in DIRECTIONS
        ]
        through = [own for own in through if own] or [[phase.id for phase in self.today.phases]]
        return {max(own, key=lambda n: self.today.phase(n).split_s) for own in through if own}

    def along(self, direction: Direction) -> list[tuple[LaneGroup, Movement]]:
        """The cars' movements that keep to the corridor; on a busway, the buses'."""
        own = [group for group in self.lane_groups if group.approach == direction]
        found = [(group, m) for group in own for m in group.movements if m.to == direction]
        return [pair for pair in found if not pair[1].buses_only] or found


@dataclass(frozen=True)
class _Today:
    controller: Controller
    groups: list[lanes.LaneGroup]
    turns: dict[Direction, list[tuple[int, int]]]  # phases that may change places


_last: tuple[Corridor | None, dict[int, tuple[Intersection, _Today]]] = None, {}


def timing_of(corridor: Corridor, plan: Plan, index: int) -> Timing:
    signal = corridor.intersections[index]
    today, cycle = _today(corridor, signal), corridor.cycle_of(signal)
    if plan.cycle_s is not None:
        cycle = plan.cycle_s / (corridor.repeats(signal) or 1)
    swaps = [pair for d in swapped_turns(signal, plan, index) for pair in today.turns[d]]
    controller = retime(today.controller, cycle, plan.offsets_s[index], swaps)
    if splits := plan.splits and plan.splits[index]:
        try:
            controller = with_splits(controller, today.controller, splits)
        except ValueError as error:
            raise InputError(f"plan: splits[{index}]: at {signal.name}, {error}") from None
    grants, buses = None, _bus_phases(today.groups)
    if rule := plan.priority and plan.priority[index]:
        grants = grants_of(controller, rule, buses)
    if grants:
        controller = replace(controller, control="fixed")
    elif controller.control == "actuated" and plan.retimes(corridor):
        controller = replace(controller, control="coordinated")

    def resolved(group: lanes.LaneGroup) -> LaneGroup:
        return _resolved(corridor, signal, controller, today.groups, group)

    def through(direction: Direction, buses: bool = False) -> clock.Windows:
        return _greens(controller, [m for _, m in lanes.along(today.groups, direction, buses)])

    side = lanes.busiest_side(today.groups, lambda m: clock.total(_greens(today.controller, [m])))
    side = side or next((g for g in today.groups if g.approach not in DIRECTIONS), None)
    cross = resolved(side) if side and (controller.short_form or not side.main.free) else None
    volume = sum(movement.volume_vph for movement in cross.movements) if cross else 0.0
    saturation = cross.saturation_vphpl if cross else corridor.car.saturation_vphpl
    return Timing(
        controller=controller,
        today=today.controller,
        turns=today.turns,
        lane_groups=tuple(map(resolved, today.groups)),
        amber_s=own_time_s(corridor, signal, "amber_s"),
        greens={direction: through(direction) for direction in DIRECTIONS},
        bus_greens={direction: through(direction, buses=True) for direction in DIRECTIONS},
        cross_greens=_greens(controller, [side.main]) if side and cross else (),
        cross_flow_vph=volume,
        cross_lanes=cross.lanes if cross else short_form.cross_value(corridor, signal, "lanes"),
        cross_saturation_vphpl=saturation * (volume / cross.flow_vph if cross and volume else 1),
        bus_phases=buses,
        priority=grants,
    )


def _bus_phases(groups: list[lanes.LaneGroup]) -> dict[Direction, tuple[int, ...]]:
    own = {d: [m for _, m in lanes.along(groups, d, True) if not m.free] for d in DIRECTIONS}
    return {d: tuple(n for movement in own[d] for n in movement.phases) for d in DIRECTIONS}


def swapped_turns(signal: Intersection, plan: Plan, index: int) -> list[Direction]:
    """The directions whose left turn the plan puts in the other order."""
    orders = {d: plan.left_turns[d][index] for d in DIRECTIONS} if plan.left_turns else {}
    return [
        direction
        for direction, order in orders.items()
        if (left := signal.left_turn[direction]) and order not in (None, left.order)
    ]


def shortest_cycle_s(corridor: Corridor, signal: Intersection) -> float:
    """The shortest common cycle that keeps this signal's minimum times."""
    least = max(_today(corridor, signal).controller.shortest_cycle_s, signal.min_cycle_s or 0.0)
    return min(least, corridor.cycle_of(signal)) * (corridor.repeats(signal) or 1)


def _today(corridor: Corridor, signal: Intersection) -> _Today:
    """A search tries many plans on one corridor, so the last corridor's signals are kept."""
    global _last
    kept = _last = _last if _last[0] is corridor else (corridor, {})
    if id(signal) not in kept[1]:
        kept[1][id(signal)] = signal, _read(corridor, signal)
    return kept[1][id(signal)][1]


def _read(corridor: Corridor, signal: Intersection) -> _Today:
    detailed, cycle = is_detailed(corridor, signal), corridor.cycle_of(signal)
    if not (detailed and signal.phases):
        form = short_form.short_form(corridor, signal)
        controller = Controller(signal.name, cycle, signal.offset_s, form.phases, short_form=True)
        stated = signal.lane_groups if detailed else ()
        return _Today(
            controller, short_form.lane_groups(corridor, signal, form, stated), form.turns
        )
    phases = _with_walk(corridor, signal)
    controller = Controller(
        signal.name, cycle, signal.offset_s, phases, signal.control, signal.reference
    )
    pairs = {direction: turn_phases(signal.lane_groups, direction) for direction in DIRECTIONS}
    return _Today(
        controller, list(signal.lane_groups), {d: [p] if p else [] for d, p in pairs.items()}
    )


def _with_walk(corridor: Corridor, signal: Intersection) -> tuple[TimedPhase, ...]:
    """The phases, with a `pedestrian_s` that the signal states on its longest side-street phase."""
    phases = timed_phases(corridor, signal)
    sides = {n for group in lanes.side_groups(signal.lane_groups) for n in group.main.phases}
    longest = max((p for p in phases if p.id in sides), key=lambda p: p.split_s, default=None)
    if longest is None or "pedestrian_s" not in signal.model_fields_set:
        return phases
    needed = (signal.pedestrian_s or 0.0) + longest.amber_s + longest.all_red_s
    walked = replace(longest, min_split_s=max(longest.min_split_s, needed))
    return tuple(walked if phase is longest else phase for phase in phases)


def _resolved(
    corridor: Corridor,
    signal: Intersection,
    controller: Controller,
    groups: list[lanes.LaneGroup],
    group: lanes.LaneGroup,
) -> LaneGroup:
    def movement(stated: lanes.Movement) -> Movement:
        volume = _volume_vph(corridor, signal, groups, group, stated)
        crosses = stated.turn in ("left", "u_turn") and bool(stated.permitted or stated.free)
        return Movement(
            turn=stated.turn,
            to=group.exit_of(stated),
            lanes=group.lanes_of(stated),
            volume_vph=volume,
            flow_vph=volume / stated.peak_hour_factor,
            protected=stated.protected,
            permitted=stated.permitted,
            greens=_greens(controller, [stated]),
            yields_to=lanes.opposing(group.approach) if crosses else None,
            on_red=stated.on_red,
            buses_only=stated.buses_only,
            is_free=stated.free,
            number=[m is stated for g in groups for m in g.movements].index(True),
            name=stated.id,
            profile=stated.profile,
        )

    return LaneGroup(
        approach=group.approach,
        lanes=group.lanes,
        storage_m=group.storage_m,
        saturation_vphpl=group.saturation_vphpl or corridor.car.saturation_vphpl,
        speed_mps=None if group.approach in DIRECTIONS else group.speed_mps or SIDE_SPEED_MPS,
        movements=tuple(map(movement, group.movements)),
    )


def _volume_vph(
    corridor: Corridor,
    signal: Intersection,
    groups: list[lanes.LaneGroup],
    group: lanes.LaneGroup,
    movement: lanes.Movement,
) -> float:
    """As counted and scaled to `flow_vph`. Uncounted through traffic has the short form's flow."""
    direction = next((d for d in DIRECTIONS if d == group.approach), None)
    if direction is None:
        uncounted = lanes.volume_vph(group) is None and movement == group.main
        if uncounted and group in lanes.side_groups(groups):
            return short_form.cross_value(corridor, signal, "flow_vph")
        return movement.volume_vph or 0.0
    through = [m for _, m in lanes.along(groups, direction)]
    counted, flow = sum(m.volume_vph or 0.0 for m in through), corridor.flow_of(signal, direction)
    if not counted and movement in through:
        return flow / len(through)
    return (movement.volume_vph or 0.0) * (flow / counted if counted else 1.0)


def _greens(controller: Controller, movements: list[lanes.Movement]) -> clock.Windows:
    if not movements or any(movement.free for movement in movements):
        return ((0.0, controller.cycle_s),)
    return controller.greens(number for movement in movements for number in movement.phases)
