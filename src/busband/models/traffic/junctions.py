"""How the engine's movements relate: where each leads, and whom it gives way to."""

from collections import defaultdict

from busband.data.schema import DIRECTIONS
from busband.models.traffic.drivers import ON_RED_EXTRA_GAP_S
from busband.models.traffic.links import CarMovement, LinkRecords
from busband.models.traffic.tables.records import NO_ROW
from busband.models.traffic.tables.roads import ANY_SIDE, KEEPS_LEFT, KEEPS_RIGHT
from busband.street.demand import JOINING, onto_artery

# A car is on the side of its turn from this far before it, as SUMO's are for one change of lane.
READY_FOR_LEFT_TURN_M = 280.0
READY_FOR_RIGHT_TURN_M = 140.0


def connect_links(records: LinkRecords) -> None:
    """Set each movement's next link, and mark the turns that cars line up for a signal early."""
    for car_movement in records.car_movements:
        group, movement = car_movement.group, car_movement.movement
        record = records.movements[car_movement.row]
        if direction := onto_artery(group, movement):
            next_signal = car_movement.signal + (1 if direction == "outbound" else -1)
            record.next_link = records.artery_links.get((direction, next_signal), NO_ROW)
        if group.approach in DIRECTIONS and movement.to != group.approach:
            record.keeps_side = _side_to_keep(movement.turn, records.links[record.link].length_m)

    short_links = {record.link for record in records.movements if record.keeps_side != ANY_SIDE}
    for record in records.movements:
        has_choice = record.lanes_to - record.lanes_from > 1
        record.looks_ahead = has_choice and record.next_link in short_links


def _side_to_keep(turn: str, link_m: float) -> int:
    if turn in ("left", "u_turn") and link_m < READY_FOR_LEFT_TURN_M:
        return KEEPS_LEFT
    if turn == "right" and link_m < READY_FOR_RIGHT_TURN_M:
        return KEEPS_RIGHT
    return ANY_SIDE


def list_conflict_lanes(records: LinkRecords) -> list[int]:
    """List the lanes that each movement gives way to, and point the movement at its part."""
    by_signal = defaultdict(list)
    for car_movement in records.car_movements:
        by_signal[car_movement.signal].append(car_movement)

    conflict_lanes: list[int] = []
    for car_movement in records.car_movements:
        lanes: set[int] = set()
        for other in by_signal[car_movement.signal]:
            if _gives_way(car_movement, other):
                rival = records.movements[other.row]
                lanes.update(range(rival.lanes_from, rival.lanes_to))
                lanes.update(range(rival.entry_lanes_from, rival.entry_lanes_to))
        record = records.movements[car_movement.row]
        record.conflict_lanes_from = len(conflict_lanes)
        conflict_lanes += sorted(lanes)
        record.conflict_lanes_to = len(conflict_lanes)
        if lanes:
            extra_s = ON_RED_EXTRA_GAP_S if record.turns_on_red else 0.0
            record.base_critical_gap_s = records.street.corridor.car.critical_gap_s + extra_s
    return conflict_lanes


def _gives_way(turning: CarMovement, other: CarMovement) -> bool:
    """Whether one movement has to find a gap in another, because it crosses it or merges with it.

    A joining street only stands for cars that come from somewhere, so it gives way to nobody.
    """
    movement, rival = turning.movement, other.movement
    if not rival.flow_vph or turning.group.approach in (other.group.approach, JOINING):
        return False
    if other.group.approach == movement.yields_to and rival.turn in ("through", "right"):
        return True
    is_unprotected_turn = movement.turn != "through" and (movement.is_free or movement.permitted)
    has_right_of_way = rival.turn == "through" or other.group.approach == JOINING
    merges = rival.to == movement.to and has_right_of_way
    return bool(merges and (movement.on_red or is_unprotected_turn))


def list_detector_lanes(records: LinkRecords) -> list[int]:
    """List the lanes whose cars extend each phase, and point the phase at its part."""
    lanes_by_phase: dict[int, set[int]] = defaultdict(set)
    for movement in records.movements:
        for green in records.greens[movement.greens_from : movement.greens_to]:
            if green.calls_phase and movement.flow_vph:
                lanes_by_phase[green.phase].update(range(movement.lanes_from, movement.lanes_to))

    detector_lanes: list[int] = []
    for row, phase in enumerate(records.controllers.phases):
        phase.detectors_from = len(detector_lanes)
        detector_lanes += sorted(lanes_by_phase[row])
        phase.detectors_to = len(detector_lanes)
    return detector_lanes
