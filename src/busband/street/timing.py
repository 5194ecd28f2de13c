"""One signal under a plan: its controller, its lane groups, and when each movement may go."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count

from busband.data import clock, lanes
from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.implied_keys import TurnPhases
from busband.data.intersection import Intersection, LeftTurn
from busband.data.lanes import StatedLaneGroup, StatedMovement
from busband.data.plan import Plan
from busband.data.schema import DIRECTIONS, Direction
from busband.data.signal import PhasedSignal, signals_of
from busband.data.values import Order
from busband.street.controller import Controller, retime
from busband.street.priority import Grants, grants_of
from busband.street.splits import with_splits

SIDE_SPEED_MPS = 12.0  # of a side street that states none


@dataclass(frozen=True)
class Movement:
    """The traffic from a lane group to a leg. Legs are named as in `data.lanes`."""

    turn: str
    to: str
    lanes: int
    """How many lanes of its group it may use."""
    volume_vph: float
    flow_vph: float
    """The peak rate: its volume over its peak-hour factor."""
    protected: tuple[int, ...]
    permitted: tuple[int, ...]
    greens: clock.Windows
    """In local time and with amber; the whole cycle if it is never stopped."""
    yields_to: str | None
    """The approach whose traffic it gives way to while it is only permitted."""
    on_red: bool
    buses_only: bool
    is_free: bool = False
    """The signal never stops it."""
    number: int = -1
    """Its index among all movements of its signal; -1 for one that a model adds."""
    name: str | None = None
    """Its name in the imported file."""
    profile: tuple[float, ...] = ()
    """Factors on the volume, in equal parts of the period."""


@dataclass(frozen=True)
class LaneGroup:
    """Neighbouring lanes of one approach that queue together."""

    approach: str
    lanes: int
    storage_m: float | None
    """The length of a turn bay; None for lanes as long as their link."""
    saturation_vphpl: float
    speed_mps: float | None
    """The speed on a side street; None on the artery, where the link has it."""
    movements: tuple[Movement, ...]

    @property
    def volume_vph(self) -> float:
        return sum(movement.volume_vph for movement in self.movements)

    @property
    def flow_vph(self) -> float:
        return sum(movement.flow_vph for movement in self.movements)

    @property
    def flow_ratio(self) -> float:
        """The share of the time that its traffic would take at the saturation flow."""
        return self.flow_vph / (self.lanes * self.saturation_vphpl)


@dataclass(frozen=True)
class Timing:
    """A signal under a plan. Windows are in local time on its own cycle, and include amber."""

    controller: Controller
    today: Controller
    lane_groups: tuple[LaneGroup, ...]
    lists_all_movements: bool
    """No traffic turns onto the artery here except by a movement of `lane_groups`."""
    side_streets_are_alike: bool
    """All side streets have the same traffic, so that they can be called the cross street."""

    left_turns: dict[Direction, LeftTurn | None]
    """Today's protected left turns off the artery."""
    turns: dict[Direction, list[TurnPhases]]
    """The phases of those turns, each with the facing through phase beside it."""
    swapped_turns: tuple[Direction, ...]
    """The directions whose left turn the plan puts in the other order."""

    amber_s: float
    greens: dict[Direction, clock.Windows]
    """When cars may go along the corridor."""
    bus_greens: dict[Direction, clock.Windows]
    """When buses may. That is the same, unless they have a movement of their own."""
    bus_phases: dict[Direction, tuple[int, ...]]
    priority: Grants | None

    # These describe the most heavily loaded side street.
    cross_greens: clock.Windows
    cross_flow_vph: float
    """Its volume; 0 if there is no side street that ever has green."""
    cross_lanes: int
    cross_saturation_vphpl: float
    """The rate at which `cross_flow_vph` loads its lanes as much as the peak rate does."""

    @property
    def cycle_s(self) -> float:
        return self.controller.cycle_s

    @property
    def offset_s(self) -> float:
        return self.controller.offset_s

    @property
    def coordinated_phases(self) -> set[int]:
        """The phases of the reference, or else each direction's longest through phase today."""
        if self.controller.reference:
            return set(self.controller.reference.phases)

        def longest(numbers: list[int]) -> int:
            return max(numbers, key=lambda number: self.today.phase(number).split_s)

        coordinated = set()
        for direction in DIRECTIONS:
            through = [movement for _, movement in self.along(direction)]
            if numbers := [number for one in through for number in one.protected + one.permitted]:
                coordinated.add(longest(numbers))
        if not coordinated and self.today.phases:
            coordinated.add(longest([phase.id for phase in self.today.phases]))
        return coordinated

    def along(self, direction: Direction) -> list[tuple[LaneGroup, Movement]]:
        """The cars' movements that keep to the corridor; on a busway, the buses'."""
        on_corridor = [
            (group, movement)
            for group in self.lane_groups
            for movement in group.movements
            if group.approach == movement.to == direction
        ]
        of_cars = [(group, movement) for group, movement in on_corridor if not movement.buses_only]
        return of_cars or on_corridor

    def left_order(self, direction: Direction) -> Order | None:
        """Whether a direction's left turn leads or lags under the plan, if it has one."""
        left_turn = self.left_turns[direction]
        if left_turn is None:
            return None
        if direction not in self.swapped_turns:
            return left_turn.order
        return "lag" if left_turn.order == "lead" else "lead"


def timing_of(corridor: Corridor, plan: Plan, index: int) -> Timing:
    """Apply a plan to the signal at `index`. Nothing else applies a plan to a signal."""
    signal = signals_of(corridor)[index]
    today = Controller.of(signal)
    swapped = plan_swaps(corridor, plan, index)
    controller = _planned_controller(corridor, plan, index, today, swapped)

    bus_phases = {direction: _bus_phases(signal, direction) for direction in DIRECTIONS}
    rule = plan.priority[index] if plan.priority else None
    grants = grants_of(controller, rule, bus_phases) if rule else None
    if grants:
        # Priority counts on every split running in full.
        controller = replace(controller, control="fixed")
    elif controller.control == "actuated" and plan.retimes(corridor):
        # A signal that runs free could not hold the plan's offset.
        controller = replace(controller, control="coordinated")

    def greens_along(direction: Direction, buses: bool) -> clock.Windows:
        return _greens(controller, lanes.movements_along(signal.lane_groups, direction, buses))

    groups = _lane_groups(signal, controller, corridor.car.saturation_vphpl)
    cross_greens: clock.Windows = ()
    cross_flow_vph = 0.0
    cross_saturation_vphpl = corridor.car.saturation_vphpl
    if signal.cross_group is not None:
        cross = groups[signal.cross_group]
        cross_greens = _greens(controller, [signal.lane_groups[signal.cross_group].main])
        cross_flow_vph = cross.volume_vph
        cross_saturation_vphpl = cross.saturation_vphpl
        if cross_flow_vph:
            cross_saturation_vphpl *= cross_flow_vph / cross.flow_vph

    return Timing(
        controller=controller,
        today=today,
        lane_groups=groups,
        lists_all_movements=signal.lists_all_movements,
        side_streets_are_alike=_side_streets_are_alike(signal),
        left_turns=signal.left_turns,
        turns=signal.turn_phases,
        swapped_turns=swapped,
        amber_s=signal.amber_s,
        greens={direction: greens_along(direction, buses=False) for direction in DIRECTIONS},
        bus_greens={direction: greens_along(direction, buses=True) for direction in DIRECTIONS},
        bus_phases=bus_phases,
        priority=grants,
        cross_greens=cross_greens,
        cross_flow_vph=cross_flow_vph,
        cross_lanes=signal.cross_lanes,
        cross_saturation_vphpl=cross_saturation_vphpl,
    )


def plan_swaps(corridor: Corridor, plan: Plan, index: int) -> tuple[Direction, ...]:
    """The directions whose left turn at the signal at `index` the plan puts in the other order."""
    if plan.left_turns is None:
        return ()
    return tuple(
        direction
        for direction, today in signals_of(corridor)[index].left_turns.items()
        if today and plan.left_turns[direction][index] not in (None, today.order)
    )


def shortest_cycle_s(corridor: Corridor, intersection: Intersection) -> float:
    """The shortest common cycle that keeps the minimum times of one of the corridor's signals."""
    signal = signals_of(corridor)[corridor.intersections.index(intersection)]
    least_s = max(Controller.of(signal).shortest_cycle_s, signal.min_cycle_s)
    return min(least_s, signal.cycle_s) * (corridor.repeats(intersection) or 1)


def _planned_controller(
    corridor: Corridor, plan: Plan, index: int, today: Controller, swapped: Sequence[Direction]
) -> Controller:
    """Today's controller with the plan's cycle, offset, order of left turns and splits."""
    cycle_s = today.cycle_s
    if plan.cycle_s is not None:
        cycle_s = plan.cycle_s / (corridor.repeats(corridor.intersections[index]) or 1)
    turn_phases = signals_of(corridor)[index].turn_phases
    swaps = [pair for direction in swapped for pair in turn_phases[direction]]
    controller = retime(today, cycle_s, plan.offsets_s[index], swaps)
    splits = plan.splits[index] if plan.splits else None
    if not splits:
        return controller
    try:
        return with_splits(controller, today, splits)
    except ValueError as error:
        raise InputError(f"plan: splits[{index}]: at {today.name}, {error}") from None


def _bus_phases(signal: PhasedSignal, direction: Direction) -> tuple[int, ...]:
    movements = lanes.movements_along(signal.lane_groups, direction, buses=True)
    return tuple(number for one in movements if not one.free for number in one.phases)


def _lane_groups(
    signal: PhasedSignal, controller: Controller, usual_saturation_vphpl: float
) -> tuple[LaneGroup, ...]:
    numbers = count()
    groups = []
    for group, volumes_vph in zip(signal.lane_groups, signal.volumes_vph, strict=True):
        movements = tuple(
            _movement(group, stated, volume_vph, next(numbers), controller)
            for stated, volume_vph in zip(group.movements, volumes_vph, strict=True)
        )
        is_artery = group.approach in DIRECTIONS
        groups.append(
            LaneGroup(
                approach=group.approach,
                lanes=group.lanes,
                storage_m=group.storage_m,
                saturation_vphpl=group.saturation_vphpl or usual_saturation_vphpl,
                speed_mps=None if is_artery else group.speed_mps or SIDE_SPEED_MPS,
                movements=movements,
            )
        )
    return tuple(groups)


def _movement(
    group: StatedLaneGroup,
    stated: StatedMovement,
    volume_vph: float,
    number: int,
    controller: Controller,
) -> Movement:
    yields = stated.turn in lanes.TURNS_ACROSS_TRAFFIC and (stated.permitted or stated.free)
    return Movement(
        turn=stated.turn,
        to=group.exit_of(stated),
        lanes=group.lanes_of(stated),
        volume_vph=volume_vph,
        flow_vph=volume_vph / stated.peak_hour_factor,
        protected=stated.protected,
        permitted=stated.permitted,
        greens=_greens(controller, [stated]),
        yields_to=lanes.opposing(group.approach) if yields else None,
        on_red=stated.on_red,
        buses_only=stated.buses_only,
        is_free=stated.free,
        number=number,
        name=stated.id,
        profile=stated.profile,
    )


def _greens(controller: Controller, movements: Sequence[StatedMovement]) -> clock.Windows:
    """When any of these movements may go. Where there is none, nothing stops a bus or a band."""
    if not movements or any(movement.free for movement in movements):
        return ((0.0, controller.cycle_s),)
    return controller.greens(number for movement in movements for number in movement.phases)


def _side_streets_are_alike(signal: PhasedSignal) -> bool:
    main_groups = lanes.side_groups(signal.lane_groups)
    volumes_vph = {
        round(sum(volumes_vph), 3)
        for group, volumes_vph in zip(signal.lane_groups, signal.volumes_vph, strict=True)
        if group in main_groups
    }
    return len(volumes_vph) <= 1
