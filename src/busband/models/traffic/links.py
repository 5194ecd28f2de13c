"""From a street's lane groups to the engine's records of links, lanes and movements."""

from dataclasses import dataclass, replace
from statistics import fmean

from busband.data.schema import DIRECTIONS, Direction
from busband.models.traffic.controllers import ControllerRecords
from busband.models.traffic.drivers import time_gap_s
from busband.models.traffic.tables.lights import GreenRow
from busband.models.traffic.tables.records import NO_ROW
from busband.models.traffic.tables.roads import (
    ANY_SIDE,
    JOINING_STREET,
    SIDE_STREET,
    ApproachRow,
    LaneRow,
    LinkRow,
    MovementRow,
    SignalRow,
)
from busband.street.demand import Demand, joining_group, place_of
from busband.street.timing import SIDE_SPEED_MPS, LaneGroup, Movement

# The drive on a side street that counts for its delay: as on the generated network, 150 m before
# the junction and 40 m after it.
SIDE_STREET_M = 190.0
LONGEST_BAY_SHARE = 0.8  # A bay takes at most this share of its link, as on the generated network.
LEAST_STORAGE = 2  # Even the shortest lane holds this many cars, so that traffic can get through.
# Cars enter the street whether or not there is room, so this only sets how many departures a lane
# at the edge of the street remembers.
ENTRY_STORAGE = 32

_LEFT_TO_RIGHT = {"u_turn": 0, "left": 1, "through": 2, "right": 3}


@dataclass(frozen=True)
class CarMovement:
    """A movement of the street that carries cars, with its row in the engine's `movements`."""

    signal: int
    group: LaneGroup
    movement: Movement
    row: int


class LinkRecords:
    """The records of a street's roads, in the order of their signals.

    How the movements lead into each other is left for `junctions.py` to fill in.
    """

    def __init__(self, demand: Demand, controllers: ControllerRecords) -> None:
        self.demand, self.street, self.controllers = demand, demand.street, controllers
        self.signals: list[SignalRow] = []
        self.links: list[LinkRow] = []
        self.lanes: list[LaneRow] = []
        self.movements: list[MovementRow] = []
        self.greens: list[GreenRow] = []
        self.car_movements: list[CarMovement] = []
        # These two are by direction and signal.
        self.artery_links: dict[tuple[Direction, int], int] = {}
        self.approaches: dict[tuple[Direction, int], ApproachRow] = {}
        self.total_storage = 0
        for signal in range(len(self.street.timings)):
            self._add_signal(signal)

    def _add_signal(self, signal: int) -> None:
        links_from, movements_from = len(self.links), len(self.movements)
        groups_by_leg = self._groups_by_leg(signal)
        for direction in DIRECTIONS:
            self._add_artery_link(signal, direction, groups_by_leg.pop(direction, []))
            next_place = place_of(self.street, direction, signal) + 1
            if joining := joining_group(self.street, direction, next_place):
                self._add_side_link(signal, JOINING_STREET, [joining])
        for groups in groups_by_leg.values():
            if groups:
                self._add_side_link(signal, SIDE_STREET, groups)
        self.signals.append(
            SignalRow(
                controller=self.controllers.controller_of_signal[signal],
                links_from=links_from,
                links_to=len(self.links),
                movements_from=movements_from,
                movements_to=len(self.movements),
            )
        )

    def _groups_by_leg(self, signal: int) -> dict[str, list[LaneGroup]]:
        """A signal's lane groups, with only the movements that cars or the line's buses make."""
        groups_by_leg: dict[str, list[LaneGroup]] = {}
        for group in self.street.timings[signal].lane_groups:
            used = tuple(
                movement
                for movement in group.movements
                if movement.flow_vph or movement.to == group.approach
                if self.demand.is_for_cars(signal, group, movement)
            )
            groups = groups_by_leg.setdefault(group.approach, [])
            if used:
                groups.append(replace(group, movements=used))
        return groups_by_leg

    def _add_artery_link(self, signal: int, direction: Direction, groups: list[LaneGroup]) -> None:
        approaches = self.street.approaches[direction]
        place = place_of(self.street, direction, signal)
        approach = approaches[place]
        groups = groups or [_unstopped_group(direction)]
        self.artery_links[direction, signal] = len(self.links)
        link = self._open_link(
            signal,
            DIRECTIONS.index(direction),
            groups,
            approach.length_m,
            approach.base_car_speed_mps,
        )
        link.place = place
        link.friction_s = approach.friction_s
        # Headways are set for one speed a direction, as the generated network's car types are.
        mean_speed_mps = fmean(other.base_car_speed_mps for other in approaches)
        self._fill_link(link, groups, mean_speed_mps, has_limited_room=place > 0)

        through_movement, bus_movement = self._add_bus_movement(link, direction)
        self.approaches[direction, signal] = ApproachRow(
            length_m=approach.length_m,
            base_bus_speed_mps=approach.base_bus_speed_mps,
            lanes=approach.lanes,
            near_m=approach.near_m,
            far_m=approach.far_m,
            mean_dwell_s=approach.dwell_s,
            berths=approach.berths,
            has_bay=approach.bay,
            detection_m=approach.detection_m,
            through_movement=through_movement,
            bus_movement=bus_movement,
        )

    def _add_side_link(self, signal: int, kind: int, groups: list[LaneGroup]) -> None:
        speed_mps = groups[0].speed_mps or SIDE_SPEED_MPS
        link = self._open_link(signal, kind, groups, SIDE_STREET_M, speed_mps)
        link.is_right_side = groups[0].approach.startswith("right")
        self._fill_link(link, groups, speed_mps, has_limited_room=False)

    def _open_link(
        self, signal: int, direction: int, groups: list[LaneGroup], length_m: float, speed: float
    ) -> LinkRow:
        """Add a link without lanes or movements. Those that are added next belong to it."""
        link = LinkRow(
            signal=signal,
            direction=direction,
            place=NO_ROW,
            is_right_side=False,
            length_m=length_m,
            base_speed_mps=speed,
            flow_vph=sum(group.flow_vph for group in groups),
            load=1.0,
            friction_s=0.0,
            lanes_from=len(self.lanes),
            lanes_to=len(self.lanes),
            movements_from=len(self.movements),
            movements_to=len(self.movements),
        )
        self.links.append(link)
        return link

    def _fill_link(
        self, link: LinkRow, groups: list[LaneGroup], speed_mps: float, has_limited_room: bool
    ) -> None:
        """Add a link's lanes and movements, from left to right.

        With turn bays, the full-length lanes are cut in two where the longest bay opens.
        """
        groups = sorted(groups, key=lambda g: fmean(_LEFT_TO_RIGHT[m.turn] for m in g.movements))
        full_length = [group for group in groups if group.storage_m is None] or groups
        bays_m = [
            min(group.storage_m or 0, LONGEST_BAY_SHARE * link.length_m)
            for group in groups
            if group not in full_length
        ]
        at_line_m = max(bays_m, default=link.length_m)
        upstream: list[range] = []
        if bays_m:
            upstream_m = link.length_m - at_line_m
            room_m = upstream_m if has_limited_room else None
            for group in full_length:
                upstream.append(self._add_lanes(group, upstream_m, room_m, speed_mps, True))

        for position, group in enumerate(groups):
            is_bay = group not in full_length
            room_m = min(group.storage_m or at_line_m, at_line_m) if is_bay else at_line_m
            if not (has_limited_room or bays_m):
                room_m = None
            lanes = self._add_lanes(group, at_line_m, room_m, speed_mps, False)
            for movement in group.movements:
                at_line = entry = lanes_used(lanes, group, movement)
                if is_bay:  # A bay opens from the lane on its left, or else from the leftmost.
                    on_left = sum(other in full_length for other in groups[:position])
                    entry = upstream[on_left - 1][-1:] if on_left else upstream[0][:1]
                elif bays_m:
                    entry = lanes_used(upstream[full_length.index(group)], group, movement)
                row = self._add_movement(movement, at_line, entry)
                self.car_movements.append(CarMovement(link.signal, group, movement, row))

    def _add_lanes(
        self,
        group: LaneGroup,
        length_m: float,
        room_m: float | None,
        speed_mps: float,
        is_upstream: bool,
    ) -> range:
        """Add a group's lanes to the last link. Without `room_m`, cars never wait to enter them."""
        storage = ENTRY_STORAGE
        if room_m is not None:
            storage = max(round(room_m / self.street.corridor.car.space_m), LEAST_STORAGE)
        first = len(self.lanes)
        for _ in range(group.lanes):
            self.lanes.append(
                LaneRow(
                    link=len(self.links) - 1,
                    is_upstream=is_upstream,
                    length_m=length_m,
                    time_gap_s=time_gap_s(group.saturation_vphpl, speed_mps),
                    storage=storage,
                    departures_from=self.total_storage,
                )
            )
            self.total_storage += storage
        self.links[-1].lanes_to = len(self.lanes)
        return range(first, len(self.lanes))

    def _add_movement(self, movement: Movement, lanes: range, entry_lanes: range) -> int:
        """Add a movement and its greens to the last link, and return its row."""
        signal = self.links[-1].signal
        phase_ids = [] if movement.is_free else movement.protected + movement.permitted
        phases = [self.street.timings[signal].controller.phase(n) for n in dict.fromkeys(phase_ids)]
        greens_from = len(self.greens)
        for phase in phases:
            self.greens.append(
                GreenRow(
                    phase=self.controllers.phase_row(signal, phase.id),
                    calls_phase=phase.id in movement.protected or not movement.protected,
                )
            )
        self.movements.append(
            MovementRow(
                number=movement.number,
                link=len(self.links) - 1,
                controller=self.controllers.controller_of_signal[signal] if phases else NO_ROW,
                flow_vph=movement.flow_vph,
                amber_s=max((phase.amber_s for phase in phases), default=0.0),
                turns_on_red=movement.on_red,
                lanes_from=lanes.start,
                lanes_to=lanes.stop,
                entry_lanes_from=entry_lanes.start,
                entry_lanes_to=entry_lanes.stop,
                greens_from=greens_from,
                greens_to=len(self.greens),
                # Until `junctions.py` says otherwise, it leads nowhere and gives way to nobody.
                next_link=NO_ROW,
                base_critical_gap_s=0.0,
                conflict_lanes_from=0,
                conflict_lanes_to=0,
                keeps_side=ANY_SIDE,
                looks_ahead=False,
            )
        )
        self.links[-1].movements_to = len(self.movements)
        return len(self.movements) - 1

    def _add_bus_movement(self, link: LinkRow, direction: Direction) -> tuple[int, int]:
        """The rows of the cars' and of the buses' way along the corridor on the last link.

        Buses with a light of their own get a movement of their own, on the cars' lanes.
        """
        along = [
            car_movement.row
            for car_movement in self.car_movements
            if car_movement.row >= link.movements_from and car_movement.movement.to == direction
        ]
        if not along:
            return link.movements_from, link.movements_from
        through_row = along[-1]
        for group in self.street.timings[link.signal].lane_groups:
            for movement in group.movements:
                if movement.buses_only and group.approach == movement.to == direction:
                    cars = self.movements[through_row]
                    lanes = range(cars.lanes_from, cars.lanes_to)
                    entry_lanes = range(cars.entry_lanes_from, cars.entry_lanes_to)
                    without_cars = replace(movement, flow_vph=0.0)
                    return through_row, self._add_movement(without_cars, lanes, entry_lanes)
        return through_row, through_row


def lanes_used(lanes: range, group: LaneGroup, movement: Movement) -> range:
    """Of a group's lanes from left to right, those that one of its movements takes.

    A turn keeps to its own side, and through traffic keeps away from the busier turn. A turn
    without cars is one that only buses make, and they drive at the kerb.
    """
    if movement.turn == "through":
        middle = _LEFT_TO_RIGHT["through"]
        pull_right = sum(m.flow_vph * (_LEFT_TO_RIGHT[m.turn] - middle) for m in group.movements)
        keeps_right = pull_right < 0
    else:
        keeps_right = movement.turn == "right" or not movement.flow_vph
    return lanes[-movement.lanes :] if keeps_right else lanes[: movement.lanes]


def _unstopped_group(direction: Direction) -> LaneGroup:
    """One empty lane without a light, for the buses of a direction that has no lane group."""
    through = Movement(
        turn="through",
        to=direction,
        lanes=1,
        volume_vph=0.0,
        flow_vph=0.0,
        protected=(),
        permitted=(),
        greens=(),
        yields_to=None,
        on_red=False,
        buses_only=False,
        is_free=True,
    )
    return LaneGroup(direction, 1, None, 1800.0, None, (through,))
