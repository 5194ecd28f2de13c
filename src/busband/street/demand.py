"""Where cars enter a street, and how many. The traffic model and the generated network both ask.

The corridor file counts each movement, and the counts of two neighbouring signals need not agree.
So on each link of the artery, the cars that the last signal sends are set against the count at the
next. If there are too many, some vanish; if there are too few, more appear.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from busband.data.schema import DIRECTIONS, Direction
from busband.data.values import MAX_PARTS
from busband.street import Street
from busband.street.timing import SIDE_SPEED_MPS, LaneGroup, Movement

Flows = NDArray[np.float64]
"""Vehicles an hour, in each of the equal parts of the period."""

JOINING = "join"
"""The `approach` of a street that the file does not state, and that only brings `join_vph`."""

# A typical trip's time over a free one's. Cars that join further along start this much later, so
# that they meet the others. It is a judgement: signals add about a third to a trip.
TYPICAL_PACE = 1.3


class Stream(NamedTuple):
    """Cars that enter the street at one place."""

    signal: int
    """The first signal that they meet."""
    approach: str
    """The leg by which they come to it."""
    group: LaneGroup | None
    """Their lanes there. It is None on the artery, where they spread over all the movements."""
    movement: Movement | None
    """The movement that they make there, or None on the artery."""
    flows_vph: Flows
    lag_s: float
    """How much later they start than the cars at the head of their direction."""


class Balance(NamedTuple):
    """The flows at the two ends of one link of the artery."""

    sent_vph: Flows
    """What the signal before it sends onto it, joining cars included."""
    counted_vph: Flows
    """What crosses its stop line."""

    @property
    def appearing_vph(self) -> Flows:
        return np.maximum(self.counted_vph - self.sent_vph, 0.0)

    @property
    def vanishing_vph(self) -> Flows:
        return np.maximum(self.sent_vph - self.counted_vph, 0.0)

    @property
    def staying_share(self) -> Flows:
        """The share of the cars sent onto the link that reach its stop line."""
        share = np.ones_like(self.sent_vph)
        np.divide(self.counted_vph, self.sent_vph, out=share, where=self.sent_vph > 0)
        return np.minimum(share, 1.0)


@dataclass(frozen=True)
class Demand:
    """The cars of a street. A link is named by its direction and its signal's place in that."""

    street: Street
    has_profiles: bool = True
    """Without profiles, each movement runs at its peak flow throughout."""
    has_busway_traffic: bool = True
    """Whether the volume of a busway along the corridor counts as general traffic."""

    @cached_property
    def parts(self) -> int:
        """Into how many equal parts the period is cut. Steady flows need only one."""
        if not self.has_profiles:
            return 1
        groups = (group for timing in self.street.timings for group in timing.lane_groups)
        lengths = {len(m.profile) for g in groups for m in g.movements if m.profile and m.flow_vph}
        return min(math.lcm(*lengths), MAX_PARTS)

    def flows_vph(self, movement: Movement) -> Flows:
        if not (self.has_profiles and movement.profile):
            return np.full(self.parts, movement.flow_vph, dtype=float)
        # The profile may have another number of parts, so it is cut finer and averaged again.
        factors = np.repeat(movement.profile, self.parts).reshape(self.parts, -1).mean(axis=1)
        return movement.volume_vph * factors

    def is_for_cars(self, signal: int, group: LaneGroup, movement: Movement) -> bool:
        """Whether a movement's volume is general traffic."""
        if not movement.buses_only:
            return True
        if not self.has_busway_traffic or group.approach not in DIRECTIONS:
            return False
        return any(movement == m for _, m in self.street.timings[signal].along(group.approach))

    def balance(self, direction: Direction, place: int) -> Balance:
        """The flows onto one link and over its stop line. Nothing is sent onto the first link."""
        approaches = self.street.approaches[direction]
        sent_vph, counted_vph = np.zeros(self.parts), np.zeros(self.parts)
        for group, movement in self._movements(approaches[place].signal):
            if group.approach == direction:
                counted_vph += self.flows_vph(movement)
        if place > 0:
            for group, movement in self._movements(approaches[place - 1].signal):
                if onto_artery(group, movement) == direction:
                    sent_vph += self.flows_vph(movement)
        if joining := joining_group(self.street, direction, place):
            sent_vph += joining.flow_vph
        return Balance(sent_vph, counted_vph)

    def streams(self, signals: range | None = None) -> list[Stream]:
        """Every stream of the street, or of a stretch of its signals that runs on its own.

        The artery's streams come first, in travel order. At the head of a stretch, all the cars of
        the link enter.
        """
        signals = signals or range(len(self.street.timings))
        artery, turning_in = [], []
        lags_after_s: dict[tuple[int, str | None], float] = {}
        for direction in DIRECTIONS:
            lag_s, is_head = 0.0, True
            for place, approach in enumerate(self.street.approaches[direction]):
                if approach.signal not in signals:
                    continue
                balance = self.balance(direction, place)
                flows_vph = balance.counted_vph if is_head else balance.appearing_vph
                artery.append(Stream(approach.signal, direction, None, None, flows_vph, lag_s))
                lag_s += TYPICAL_PACE * approach.length_m / approach.base_car_speed_mps
                lags_after_s[approach.signal, direction], is_head = lag_s, False
        for signal in signals:
            for group, movement in self._side_movements(signal):
                lag_s = lags_after_s.get((signal, onto_artery(group, movement)), 0.0)
                flows_vph = self.flows_vph(movement)
                turning_in.append(Stream(signal, group.approach, group, movement, flows_vph, lag_s))
        return artery + turning_in

    def _movements(self, signal: int) -> Iterator[tuple[LaneGroup, Movement]]:
        """The stated movements of a signal that are for cars."""
        for group in self.street.timings[signal].lane_groups:
            for movement in group.movements:
                if self.is_for_cars(signal, group, movement):
                    yield group, movement

    def _side_movements(self, signal: int) -> Iterator[tuple[LaneGroup, Movement]]:
        """The movements that come to a signal from off the artery, joining streets included."""
        for direction in DIRECTIONS:
            next_place = place_of(self.street, direction, signal) + 1
            if joining := joining_group(self.street, direction, next_place):
                yield joining, joining.movements[0]
        for group, movement in self._movements(signal):
            if group.approach not in DIRECTIONS:
                yield group, movement


def place_of(street: Street, direction: Direction, signal: int) -> int:
    """How many signals a direction meets before this one."""
    return signal if direction == "outbound" else len(street.timings) - 1 - signal


def onto_artery(group: LaneGroup, movement: Movement) -> Direction | None:
    """The direction in which a movement's cars go on along the artery. A U-turn's cars leave."""
    for direction in DIRECTIONS:
        turns_back = group.approach in DIRECTIONS and group.approach != direction
        if movement.to == direction and not turns_back:
            return direction
    return None


def joining_group(street: Street, direction: Direction, place: int) -> LaneGroup | None:
    """The lanes by which a link's `join_vph` turns in at the signal before it.

    They are needed only where that signal does not list all its movements, and states no turn into
    this direction. The cars then come by a street of their own, in the cross street's green.
    """
    approaches = street.approaches[direction]
    if not 0 < place < len(approaches) or not approaches[place].join_vph:
        return None
    approach, timing = approaches[place], street.timings[approaches[place - 1].signal]
    others = [group for group in timing.lane_groups if group.approach != direction]
    states_turn = any(m.to == direction for group in others for m in group.movements)
    if states_turn or timing.lists_all_movements:
        return None
    crossing = (m for group in others if group.approach not in DIRECTIONS for m in group.movements)
    phases = next((m.protected for m in crossing if m.greens == timing.cross_greens), ())
    turn = Movement(
        turn="right",
        to=direction,
        lanes=approach.join_lanes,
        volume_vph=approach.join_vph,
        flow_vph=approach.join_vph,
        protected=phases,
        permitted=(),
        greens=timing.cross_greens or ((0.0, timing.cycle_s),),
        yields_to=None,
        on_red=False,
        buses_only=False,
        is_free=not phases,
    )
    saturation_vphpl = street.corridor.car.saturation_vphpl
    return LaneGroup(JOINING, turn.lanes, None, saturation_vphpl, SIDE_SPEED_MPS, (turn,))
