"""The connections across each signal, and which give way to which."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from busband.data.schema import DIRECTIONS
from busband.street import Street
from busband.street.timing import Movement
from busband.sumo.generated import layout
from busband.sumo.generated.layout import CALLS, Road

RIGHT_OF_WAY = ("through", "right", "left", "u_turn")


@dataclass(frozen=True)
class Connection:
    """From one lane at the stop line to one lane beyond it."""

    approach: str
    movement: Movement
    road: Road
    from_lane: int
    to_edge: str
    to_lane: int

    @property
    def lane_id(self) -> str:
        return f"{self.road.id}_{self.from_lane}"

    @property
    def is_along(self) -> bool:
        return self.approach == self.movement.to and self.approach in DIRECTIONS

    @property
    def is_bus_lane(self) -> bool:
        return self.from_lane == len(self.road.lanes)

    @property
    def turns_across(self) -> bool:
        return self.movement.turn in ("left", "u_turn")

    @property
    def phases(self) -> tuple[int, ...]:
        return self.movement.protected + self.movement.permitted

    def merges_with(self, other: "Connection") -> bool:
        same = (self.to_edge, self.to_lane) == (other.to_edge, other.to_lane)
        return same and self.lane_id != other.lane_id and self.movement.to != CALLS

    def meets(self, other: "Connection") -> bool:
        """Whether it merges with `other` or, as a turn across traffic, cuts its path."""
        if self.approach == other.approach:
            cuts = other.is_bus_lane and not self.is_along
        else:
            cuts = other.movement.turn == "through" or other.to_edge == self.to_edge
        return self.merges_with(other) or (self.turns_across and cuts)

    def gives_way_to(self, other: "Connection") -> bool:
        return self.meets(other) and self._rank > other._rank

    @property
    def _rank(self) -> tuple[bool, bool, int, bool, str]:
        """Lowest goes first. What has no cars, and a turn that is never stopped, go last."""
        movement = self.movement
        return (
            not (movement.flow_vph or self.is_bus_lane),
            not self.phases and movement.turn != "through",
            RIGHT_OF_WAY.index(movement.turn),
            self.approach not in DIRECTIONS,
            self.lane_id,
        )


def connections(street: Street) -> list[list[Connection]]:
    """Every signal's connections, in the order of the letters of its state."""
    signals = range(len(street.timings))
    arriving: list[list[Road]] = [[] for _ in signals]
    exits = [layout.side_exits(street, signal) for signal in signals]
    for direction in DIRECTIONS:
        links = layout.links(street, direction)
        for k, approach in enumerate(street.approaches[direction]):
            exits[approach.signal][direction] = links[k + 1][0]
            joining = layout.joining_street(street, direction, k + 1) or ()
            arriving[approach.signal] += [links[k][-1], *joining]
    for signal in signals:
        arriving[signal] += [link[-1] for link in layout.side_streets(street, signal).values()]
    found = []
    for signal, (roads, own) in enumerate(zip(arriving, exits, strict=True)):
        turns = [turn for road in roads for turn in _from(street, signal, road, own)]
        found.append([*turns, *(_calls(turns, own[CALLS]) if CALLS in own else ())])
    return found


def _calls(turns: list[Connection], stub: Road) -> Iterator[Connection]:
    """SUMO's dual-ring controller detects only lanes that have a protected green.

    So each lane that may have to give way gets one more connection, which is always protected.
    """
    for lane, turn in {t.lane_id: t for t in turns if any(map(t.gives_way_to, turns))}.items():
        own = (other.movement for other in turns if other.lane_id == lane)
        phases = tuple({n: None for m in own for n in m.protected or m.permitted})
        greens = turn.movement.greens
        call = Movement("right", CALLS, 1, 0.0, 0.0, phases, (), greens, None, False, False)
        yield replace(turn, movement=call, to_edge=stub.id, to_lane=0)


def _from(street: Street, signal: int, road: Road, exits: dict[str, Road]) -> Iterator[Connection]:
    """Through lanes stay in line. A right turn takes the kerb lanes, and a left turn the others."""
    approach = road.lanes[0].group.approach
    for leg, ahead in exits.items():
        turns = {i: m for i, lane in enumerate(road.lanes) for m in lane.movements if m.to == leg}
        if not turns:
            continue
        along, last = leg == approach and leg in DIRECTIONS, len(ahead.lanes) - 1
        first = ahead.through_lane * along
        if not along and turns[min(turns)].turn in ("left", "u_turn"):
            onward = sum(bool(lane.movements) for lane in ahead.lanes) or last + 1
            first = max(onward - len(turns), 0)
        own = [
            Connection(approach, movement, road, i, ahead.id, min(first + count, last))
            for count, (i, movement) in enumerate(turns.items())
        ]
        yield from own
        if along and not layout.is_mixed(street):
            groups = (g for g in street.timings[signal].lane_groups if g.approach == leg)
            stated = (m for g in groups for m in g.movements if m.buses_only and m.to == leg)
            movement = next(stated, own[0].movement)
            yield Connection(approach, movement, road, len(road.lanes), ahead.id, last + 1)
