"""A signal's lane groups and movements, as the corridor file states them."""

from dataclasses import dataclass, replace

from busband.data.lanes import usual_exit
from busband.data.schema import DIRECTIONS
from busband.data.values import MAX_LANES
from busband.formats.imported import Data
from busband.formats.utdf.file import UtdfRecord
from busband.formats.utdf.legs import CorridorEnd, MovementLegs, legs_of
from busband.formats.utdf.network import UtdfNetwork
from busband.formats.utdf.signals import FREE, TURNS, UtdfMovement, UtdfSignal, neighbours

_TURN_NAMES = {"U": "u_turn", "L": "left", "T": "through", "R": "right"}
_YIELD, _FREE_FLOW, _STOP = 1, 2, 3  # The values of the record Right Channeled.
# Synchro rounds peak flows to whole vehicles. That is followed where it moves a lane group's flow
# by more than this share.
NOTABLE_ROUNDING = 0.02


def lane_groups_of(
    network: UtdfNetwork, signal: UtdfSignal, corridor_end: CorridorEnd, usual_vphpl: float | None
) -> list[Data]:
    """A signal's lane groups: the artery's first, and each approach from left to right.

    A group states its saturation flow only if that differs from `usual_vphpl`.
    """
    return _GroupBuilder(network, signal, legs_of(signal, corridor_end), usual_vphpl).groups()


@dataclass(frozen=True)
class _GroupBuilder:
    """Each movement that has lanes is the host of a lane group, which others may be members of."""

    network: UtdfNetwork
    signal: UtdfSignal
    legs: dict[str, MovementLegs]
    usual_vphpl: float | None

    def groups(self) -> list[Data]:
        hosts = [movement for movement in self.signal.movements if movement.lanes]
        members: dict[str, list[UtdfMovement]] = {host.column: [] for host in hosts}
        for movement in sorted(self.signal.movements, key=lambda one: TURNS.index(one.turn)):
            for host, part in self._parts(movement):
                members[host.column].append(part)

        def place(host: UtdfMovement) -> tuple[int, str, int]:
            approach = self.legs[host.column].approach
            rank = DIRECTIONS.index(approach) if approach in DIRECTIONS else len(DIRECTIONS)
            return rank, approach, TURNS.index(host.turn)

        return [self._group(host, members[host.column]) for host in sorted(hosts, key=place)]

    def _parts(self, movement: UtdfMovement) -> list[tuple[UtdfMovement, UtdfMovement]]:
        """The hosts whose lanes carry a movement, each with its part of that movement."""
        if not movement.lanes:
            is_used = movement.volume_vph or self._is_on_corridor(movement)
            return [(movement.host, movement)] if movement.host and is_used else []
        beside = neighbours(movement, self.signal.movements)
        sharing = next((neighbour.movement for neighbour in beside if neighbour.shares), None)
        if sharing is None or movement.turn == "T" or not movement.volume_vph:
            return [(movement, movement)]
        shared_vph = round(self._volume_in_shared_lane(movement, sharing))
        if shared_vph <= 0:
            return [(movement, movement)]
        in_own_lanes = replace(movement, volume_vph=max(movement.volume_vph - shared_vph, 0.0))
        return [(movement, in_own_lanes), (sharing, replace(movement, volume_vph=shared_vph))]

    def _volume_in_shared_lane(self, turn: UtdfMovement, sharing: UtdfMovement) -> float:
        """As the file states, or else so much that all lanes of the two carry the same."""
        percent = self._record("Traffic in shared lane").detail(turn.column, 0, 100)
        if percent is not None:
            return turn.volume_vph * percent / 100
        others = [other for other in self.signal.movements if sharing in (other, other.host)]
        total_vph = turn.volume_vph + sum(other.volume_vph for other in others)
        return turn.volume_vph - total_vph * turn.lanes / (turn.lanes + sharing.lanes)

    def _group(self, host: UtdfMovement, members: list[UtdfMovement]) -> Data:
        approach = self.legs[host.column].approach
        link = self.network.links.get((host.start or "", self.signal.node))
        saturation_vphpl = self._saturation_vphpl(host)
        storage_m = self._storage_m(host)
        factors = self._peak_hour_factors(host, members)

        group: Data = {"approach": approach}
        if link and link.street:
            group["name"] = link.street
        if host.lanes > 1:
            group["lanes"] = min(host.lanes, MAX_LANES)
        if storage_m:
            group["storage_m"] = storage_m
        if saturation_vphpl and saturation_vphpl != self.usual_vphpl:
            group["saturation_vphpl"] = saturation_vphpl
        if link and approach not in DIRECTIONS and (speed_mps := self.network.posted_mps(link)):
            group["speed_mps"] = speed_mps
        group["movements"] = [
            self._movement(member, host, factor)
            for member, factor in zip(members, factors, strict=True)
        ]
        return group

    def _saturation_vphpl(self, host: UtdfMovement) -> float | None:
        all_lanes_vph = self._record("SatFlow").detail(
            host.column, 50 * host.lanes, 3600 * host.lanes
        )
        if all_lanes_vph:
            return round(all_lanes_vph / host.lanes)
        return self._record("IdealFlow").detail(host.column, 50, 3600)

    def _storage_m(self, host: UtdfMovement) -> float:
        """The length of a turn's bay; 0 for lanes as long as their link."""
        has_bay = host.turn != "T" and self._record("StLanes").detail(host.column) != 0
        storage = self._record("Storage").detail(host.column) or 0
        return round(storage * self.network.length_unit_m, 1) if has_bay else 0.0

    def _peak_hour_factors(self, host: UtdfMovement, members: list[UtdfMovement]) -> list[float]:
        record = self._record("PHF")
        usual = (
            record.detail(host.column, 0.25, 1)
            or self.network.file.get("Network", "PHF").detail("DATA", 0.25, 1)
            or 1.0
        )
        factors = [record.detail(member.column, 0.25, 1) or usual for member in members]
        flow_vph = sum(
            round(member.volume_vph) / factor
            for member, factor in zip(members, factors, strict=True)
        )
        stated_vph = self._record("Lane Group Flow").detail(host.column)
        most_rounding_vph = len(members) / 2
        if (
            stated_vph
            and NOTABLE_ROUNDING * stated_vph < abs(flow_vph - stated_vph) <= most_rounding_vph
        ):
            adjusted = [round(factor * flow_vph / stated_vph, 3) for factor in factors]
            return [min(max(factor, 0.25), 1.0) for factor in adjusted]
        return factors

    def _movement(
        self, movement: UtdfMovement, host: UtdfMovement, peak_hour_factor: float
    ) -> Data:
        turn = _TURN_NAMES[movement.turn[0]]
        legs = self.legs[movement.column]
        keys: Data = {"turn": turn, "id": movement.column}
        if legs.exit not in (None, usual_exit(legs.approach, turn)):
            keys["to"] = legs.exit
        if self.signal.is_counted:
            keys["volume_vph"] = round(movement.volume_vph)
            if peak_hour_factor != 1:
                keys["peak_hour_factor"] = peak_hour_factor

        # In a shared group a turn has one lane by default, which is too few for its main movement.
        is_shared = any(other.host == host for other in self.signal.movements)
        is_main = movement.column == host.column or self._is_on_corridor(movement)
        if is_shared and is_main and turn != "through" and host.lanes > 1:
            keys["lanes"] = min(host.lanes, MAX_LANES)
        return keys | self._right_of_way(movement, is_right_turn=turn == "right")

    def _right_of_way(self, movement: UtdfMovement, is_right_turn: bool) -> Data:
        """The keys that say when a movement may go."""
        channel = may_turn_on_red = None
        if is_right_turn:
            channel = self._record("Right Channeled").detail(movement.column)
            may_turn_on_red = self._record("Allow RTOR").detail(movement.column)
        gives_way = channel in (_YIELD, _STOP)
        if not movement.phases and not gives_way:
            for other in self.signal.movements:
                if other.column == f"{movement.heading}T":
                    movement = replace(movement, permitted=other.phases)

        keys: Data = {}
        for key, numbers in (("protected", movement.protected), ("permitted", movement.permitted)):
            if real_phases := [number for number in numbers if number != FREE]:
                keys[key] = real_phases
        if FREE in movement.phases or not movement.phases or channel == _FREE_FLOW:
            keys["free"] = True
        elif may_turn_on_red or gives_way:
            keys["on_red"] = True
        return keys

    def _is_on_corridor(self, movement: UtdfMovement) -> bool:
        return any(movement.column == through.column for through in self.signal.through.values())

    def _record(self, name: str) -> UtdfRecord:
        return self.network.file.get("Lanes", name, self.signal.node)
