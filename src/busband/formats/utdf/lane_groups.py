"""A junction's lane groups and movements, as the corridor file states them."""

from dataclasses import replace
from typing import Any

from busband.data.lanes import usual_exit
from busband.data.schema import DIRECTIONS
from busband.data.values import MAX_LANES
from busband.formats.utdf.junction import FREE, TURNS, Junction, Movement, neighbours
from busband.formats.utdf.legs import legs_of
from busband.formats.utdf.network import Network
from busband.formats.utdf.table import Record

_WORDS = {"U": "u_turn", "L": "left", "T": "through", "R": "right"}
_YIELD, _FREE_FLOW, _STOP = 1, 2, 3  # values of Right Channeled
ROUNDING = 0.02  # of a lane group's flow: beyond this, Synchro's whole vehicles are followed


class LaneGroups:
    """`end` is -1 at the corridor's first signal, 1 at its last, and else 0."""

    def __init__(self, network: Network, junction: Junction, end: int) -> None:
        self.network, self.junction = network, junction
        self.legs = legs_of(junction, end)
        self.route = {movement.column for movement in junction.through.values()}

    def stated(self, usual_vphpl: float | None) -> list[dict[str, Any]]:
        """The artery's first, and each approach from left to right."""
        movements = self.junction.movements
        members: dict[str, list[Movement]] = {m.column: [] for m in movements if m.lanes}
        for movement in sorted(movements, key=lambda m: TURNS.index(m.turn)):
            for host, part in self._parts(movement):
                members[host.column].append(part)

        def place(host: Movement) -> tuple[int, str, int]:
            approach = self.legs[host.column][0]
            rank = DIRECTIONS.index(approach) if approach in DIRECTIONS else 2
            return rank, approach, TURNS.index(host.turn)

        hosts = sorted((movement for movement in movements if movement.lanes), key=place)
        return [self._group(host, members[host.column], usual_vphpl) for host in hosts]

    def _parts(self, movement: Movement) -> list[tuple[Movement, Movement]]:
        """The lane groups that carry a movement, each with its part of it."""
        if not movement.lanes:
            used = movement.volume_vph or movement.column in self.route
            return [(movement.host, movement)] if movement.host and used else []
        beside = neighbours(movement, self.junction.movements)
        inner = next((group for group, shares in beside if shares), None)
        if inner is None or movement.turn == "T" or not movement.volume_vph:
            return [(movement, movement)]
        percent = self._record("Traffic in shared lane").detail(movement.column, 0, 100)
        if percent is None:  # drivers even out the lanes
            guests = [m for m in self.junction.movements if inner in (m, m.host)]
            total = movement.volume_vph + sum(m.volume_vph for m in guests)
            moved = movement.volume_vph - total * movement.lanes / (movement.lanes + inner.lanes)
        else:
            moved = movement.volume_vph * percent / 100
        if (moved := round(moved)) <= 0:
            return [(movement, movement)]
        kept = replace(movement, volume_vph=max(movement.volume_vph - moved, 0.0))
        return [(movement, kept), (inner, replace(movement, volume_vph=moved))]

    def _group(
        self, host: Movement, members: list[Movement], usual: float | None
    ) -> dict[str, Any]:
        approach, column = self.legs[host.column][0], host.column
        link = self.network.links.get((host.start or "", self.junction.node))
        total = self._record("SatFlow").detail(column, 50 * host.lanes, 3600 * host.lanes)
        rate = (
            round(total / host.lanes)
            if total
            else self._record("IdealFlow").detail(column, 50, 3600)
        )
        has_bay = host.turn != "T" and self._record("StLanes").detail(column) != 0
        storage = (self._record("Storage").detail(column) or 0) * self.network.metre * has_bay
        factors = self._peak_factors(host, members)
        group = {
            "approach": approach,
            "name": link and link.street,
            "lanes": host.lanes > 1 and min(host.lanes, MAX_LANES),
            "storage_m": round(storage, 1),
            "saturation_vphpl": rate != usual and rate,
            "speed_mps": link and approach not in DIRECTIONS and self.network.posted_mps(link),
            "movements": [
                self._movement(m, host, f) for m, f in zip(members, factors, strict=True)
            ],
        }
        return {key: value for key, value in group.items() if value}

    def _peak_factors(self, host: Movement, members: list[Movement]) -> list[float]:
        """Synchro rounds each peak flow to a whole vehicle, which tells on the smallest."""
        record = self._record("PHF")
        usual = record.detail(host.column, 0.25, 1)
        usual = usual or self.network.table.get("Network", "PHF").detail("DATA", 0.25, 1) or 1.0
        factors = [record.detail(m.column, 0.25, 1) or usual for m in members]
        flow = sum(round(m.volume_vph) / f for m, f in zip(members, factors, strict=True))
        stated = self._record("Lane Group Flow").detail(host.column)
        if stated and ROUNDING * stated < abs(flow - stated) <= len(members) / 2:
            return [min(max(round(f * flow / stated, 3), 0.25), 1.0) for f in factors]
        return factors

    def _movement(self, movement: Movement, host: Movement, factor: float) -> dict[str, Any]:
        turn, (approach, to) = _WORDS[movement.turn[0]], self.legs[movement.column]
        channel = self._record("Right Channeled").detail(movement.column) if turn == "right" else 0
        if not movement.phases and channel not in (_YIELD, _STOP):
            ahead = [m for m in self.junction.movements if m.column == movement.heading + "T"]
            movement = replace(movement, permitted=ahead[0].phases if ahead else ())
        free = FREE in movement.phases or not movement.phases or channel == _FREE_FLOW
        on_red = turn == "right" and self._record("Allow RTOR").detail(movement.column)
        shares = any(other.host == host for other in self.junction.movements)
        is_wide = shares and movement.column in ({host.column} | self.route) and turn != "through"
        found = {
            "id": movement.column,
            "to": to != usual_exit(approach, turn) and to,
            "peak_hour_factor": self.junction.is_counted and factor != 1 and factor,
            "lanes": is_wide and host.lanes > 1 and min(host.lanes, MAX_LANES),
            "protected": [number for number in movement.protected if number != FREE],
            "permitted": [number for number in movement.permitted if number != FREE],
            "free": free,
            "on_red": not free and (bool(on_red) or channel in (_YIELD, _STOP)),
        }
        volume = {"volume_vph": round(movement.volume_vph)} if self.junction.is_counted else {}
        return {"turn": turn} | volume | {key: value for key, value in found.items() if value}

    def _record(self, name: str) -> Record:
        return self.network.table.get("Lanes", name, self.junction.node)
