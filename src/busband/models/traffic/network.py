"""From a street to the engine's tables of links, lanes and movements."""

from collections import defaultdict
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

import numpy as np

from busband.data.corridor import Car
from busband.data.schema import DIRECTIONS, Direction
from busband.data.values import BUS_GAP_M
from busband.models.traffic import arrays
from busband.models.traffic.arrays import (
    CAR_ACCEL,
    CAR_SPACE_M,
    CUTS,
    FAR,
    FEEDER,
    NEAR,
    NONE,
    SIDE_STREET,
    Drivers,
    Floats,
    Network,
    Table,
)
from busband.models.traffic.controllers import Rows, controllers_of
from busband.models.traffic.demand import demand_of
from busband.street import Street
from busband.street.splits import cuts_of
from busband.street.timing import SIDE_SPEED_MPS, LaneGroup, Movement, Timing

SIDES = {"none": NONE, "far": FAR, "near": NEAR}
SIDE_STREET_M = 190.0  # the free drive on it, before and after the junction
BAY_SHARE = 0.8  # of its link, at most
ENTRY_STORAGE = 32  # of a lane that cars never have to wait for; only its history is this long
ON_RED_S = 1.7  # what a turn on red adds to the critical gap, as in the Highway Capacity Manual
# A car is on the side of its turn from this far before it, as SUMO's are for one change of lane.
READY_FOR_TURN = {"u_turn": (-1, 280.0), "left": (-1, 280.0), "right": (1, 140.0)}
USUAL_DAWDLING = 0.5  # that of `Drivers`
SLOW_START = 0.45  # measured: the share of a slower start that a queue loses at its stop line
_LEFT_TO_RIGHT = {"u_turn": 0, "left": 1, "through": 2, "right": 3}


@dataclass(frozen=True)
class _Placed:
    """A movement with its row in the table."""

    signal: int
    group: LaneGroup
    movement: Movement
    row: int


def network_of(
    street: Street,
    drivers: Drivers | None = None,
    coordinate: bool = False,
    loads: Floats | None = None,
) -> Network:
    """ORDER 0 is the street's own order of left turns, and ORDER 1 the other."""
    tables, bus = _Builder(street, coordinate).tables(), street.corridor.bus
    tables["links"]["load"] = 1.0 if loads is None else loads
    return Network(
        **tables,
        mixed=bus is not None and bus.lane == "mixed",
        bus_accel=bus.accel_mps2 if bus else 1.0,
        bus_decel=bus.decel_mps2 if bus else 1.0,
        bus_space_m=bus.length_m + BUS_GAP_M if bus else 0.0,
        car_space_m=street.corridor.car.space_m,
        drivers=drivers or drivers_of(street.corridor.car),
    )


def drivers_of(car: Car) -> Drivers:
    """Dawdling slows a cruising car, and takes half its value off a starting car's acceleration."""
    usual, start_s = Drivers(), fmean(car.speed_mps[d] for d in DIRECTIONS) / (2 * CAR_ACCEL)
    slower = 1 / (1 - car.dawdling / 2) - 1 / (1 - USUAL_DAWDLING / 2)
    return usual._replace(
        dawdle=1 + (usual.dawdle - 1) * car.dawdling / USUAL_DAWDLING,
        start_loss_s=usual.start_loss_s + SLOW_START * start_s * slower,
    )


def choices_of(street: Street) -> Floats:
    """The street's plan, by direction and signal in travel order."""
    cuts = [cuts_of(timing.controller).times_s for timing in street.timings]
    choices = np.zeros((2, len(cuts), CUTS + max(map(len, cuts))))
    for d, direction in enumerate(DIRECTIONS):
        for k, a in enumerate(street.approaches[direction]):
            offset = street.plan.offsets_s[a.signal]
            choices[d, k, :CUTS] = offset, SIDES[a.stop], 0.0, a.car_speed_mps, a.bus_speed_mps
    for signal, times in enumerate(cuts):
        choices[0, signal, CUTS : CUTS + len(times)] = times
    return choices


def gap_s(saturation_vphpl: float, speed_mps: float) -> float:
    """The saturation headway at `speed_mps`, less the time that a car's own space takes."""
    return max(3600 / saturation_vphpl - CAR_SPACE_M / speed_mps, 0.6)


def table(rows: Rows, kind: np.dtype[np.void]) -> Table:
    """Fields that a row leaves out are 0."""
    return np.array([tuple(row.get(name, 0) for name in kind.names or ()) for row in rows], kind)


class _Builder:
    """Rows are in the order of their signals, so that a stretch of signals is a range of each."""

    def __init__(self, street: Street, coordinate: bool) -> None:
        self.street = street
        self.controllers = controllers_of(street, coordinate)
        self.rows: dict[str, Rows] = defaultdict(list)
        self.placed: list[_Placed] = []
        self.artery: dict[tuple[str, int], int] = {}  # links, by direction and signal
        self.along: dict[tuple[Direction, int], dict[str, int]] = {}  # as in a stop's row
        self.history = 0
        for signal, timing in enumerate(street.timings):
            first = len(self.rows["links"])
            self._add_signal(signal, timing)
            controller = self.controllers.of_signal[signal]
            own = {
                "controller": controller,
                "links_from": first,
                "links_to": len(self.rows["links"]),
            }
            self.rows["signals"].append(own)
        self._connect()

    def tables(self) -> dict[str, Any]:
        kinds = ("signals", "links", "lanes", "movements", "services", "foes")
        detectors = self._detectors()
        stops = [self._stop(d, k) for d in DIRECTIONS for k in range(len(self.street.timings))]
        found = {name: table(self.rows[name], getattr(arrays, name[:-1].upper())) for name in kinds}
        counted = {placed.row: placed.movement for placed in self.placed}
        return (
            found
            | demand_of(found["links"], found["movements"], counted)._asdict()
            | {
                "controllers": table(self.controllers.rows, arrays.CONTROLLER),
                "phases": table(self.controllers.phases, arrays.PHASE),
                "rings": np.zeros(self.controllers.rings, arrays.RING),
                "detectors": np.array(detectors, np.int32),
                "history": np.zeros(self.history),
                "stops": table(stops, arrays.STOP).reshape(2, -1),
            }
        )

    def _add_signal(self, signal: int, timing: Timing) -> None:
        legs: dict[str, list[LaneGroup]] = {direction: [] for direction in DIRECTIONS}
        for group in timing.lane_groups:
            used = tuple(m for m in group.movements if m.flow_vph or m.to == group.approach)
            along = (
                [m for _, m in timing.along(group.approach)] if group.approach in DIRECTIONS else []
            )
            used = tuple(m for m in used if not m.buses_only or m in along)
            legs.setdefault(group.approach, []).extend(
                [replace(group, movements=used)] * bool(used)
            )
        for d, direction in enumerate(DIRECTIONS):
            approaches = self.street.approaches[direction]
            k = [approach.signal for approach in approaches].index(signal)
            self.artery[direction, signal] = len(self.rows["links"])
            link = {"direction": d, "k": k, "length_m": approaches[k].length_m}
            link["base_mps"] = approaches[k].base_car_speed_mps
            link["friction_s"] = approaches[k].friction_s
            speed = fmean(approach.base_car_speed_mps for approach in approaches)
            self._add_link(
                signal, link, legs.pop(direction) or [_unstopped(direction)], speed, k > 0
            )
            self._add_bus_movement(signal, direction, timing)
            if feeder := _feeder(self.street, direction, k + 1):
                side = {"direction": FEEDER, "length_m": SIDE_STREET_M, "base_mps": SIDE_SPEED_MPS}
                self._add_link(signal, side, [feeder], SIDE_SPEED_MPS, False)
        for groups in filter(None, legs.values()):
            speed = groups[0].speed_mps or SIDE_SPEED_MPS
            side = {"direction": SIDE_STREET, "length_m": SIDE_STREET_M, "base_mps": speed}
            side["k"] = groups[0].approach.startswith("right")
            self._add_link(signal, side, groups, speed, False)

    def _add_link(
        self,
        signal: int,
        link: dict[str, Any],
        groups: list[LaneGroup],
        speed: float,
        is_finite: bool,
    ) -> None:
        """With turn bays, its full-length lanes feed a second row of lanes at the stop line."""
        groups = sorted(groups, key=lambda g: fmean(_LEFT_TO_RIGHT[m.turn] for m in g.movements))
        length, first_lane, first = (
            link["length_m"],
            len(self.rows["lanes"]),
            len(self.rows["movements"]),
        )
        full = [group for group in groups if group.storage_m is None] or groups
        bays = [min(g.storage_m or 0, BAY_SHARE * length) for g in groups if g not in full]
        line_m = max(bays, default=length)
        feeders = [
            self._add_lanes(g, length - line_m, speed, is_finite, True) for g in full if bays
        ]
        for place, group in enumerate(groups):
            room = line_m if group in full else min(group.storage_m or 0, line_m)
            lanes = self._add_lanes(group, line_m, speed, is_finite or bool(bays), False, room)
            for movement in group.movements:
                own = entry = _own_lanes(lanes, group, movement)
                if bays and group in full:
                    entry = _own_lanes(feeders[full.index(group)], group, movement)
                elif bays:  # a bay opens from the lane beside it
                    before = sum(other in full for other in groups[:place])
                    entry = feeders[before - 1][-1:] if before else feeders[0][:1]
                self.placed.append(_Placed(signal, group, movement, len(self.rows["movements"])))
                self._add_movement(signal, movement, own, entry)
        link |= {"signal": signal, "flow_vph": sum(group.flow_vph for group in groups)}
        link |= {"lanes_from": first_lane, "lanes_to": len(self.rows["lanes"])}
        self.rows["links"].append(
            link | {"movements_from": first, "movements_to": len(self.rows["movements"])}
        )

    def _add_lanes(
        self,
        group: LaneGroup,
        length_m: float,
        speed: float,
        is_finite: bool,
        feeds: bool,
        room_m: float | None = None,
    ) -> range:
        cars = (room_m or length_m) / self.street.corridor.car.space_m
        storage = max(round(cars), 2) if is_finite else ENTRY_STORAGE
        keys: dict[str, Any] = {"link": len(self.rows["links"]), "feeds": feeds, "storage": storage}
        keys |= {"length_m": length_m, "gap_s": gap_s(group.saturation_vphpl, speed)}
        for _ in range(group.lanes):
            self.rows["lanes"].append(keys | {"history": self.history})
            self.history += storage
        return range(len(self.rows["lanes"]) - group.lanes, len(self.rows["lanes"]))

    def _add_movement(self, signal: int, movement: Movement, lanes: range, feeders: range) -> None:
        controller, services = self.controllers.of_signal[signal], self.rows["services"]
        phases = (
            [] if movement.is_free else list(dict.fromkeys(movement.protected + movement.permitted))
        )
        timed = [self.street.timings[signal].controller.phase(number) for number in phases]
        keys: dict[str, Any] = {"link": len(self.rows["links"]), "to_link": -1}
        keys["number"] = movement.number
        keys |= {
            "flow_vph": movement.flow_vph,
            "amber_s": max((p.amber_s for p in timed), default=0.0),
        }
        keys |= {"controller": controller if phases else -1, "on_red": movement.on_red}
        keys |= {"lanes_from": lanes.start, "lanes_to": lanes.stop}
        keys |= {"feeders_from": feeders.start, "feeders_to": feeders.stop}
        keys |= {"services_from": len(services), "services_to": len(services) + len(phases)}
        for number in phases:
            calls = number in movement.protected or not movement.protected
            services.append(
                {"phase": self.controllers.phase_rows[controller, number], "calls": calls}
            )
        self.rows["movements"].append(keys)

    def _add_bus_movement(self, signal: int, direction: Direction, timing: Timing) -> None:
        """Buses queue in the cars' kerb lane, if in any, and take their own movement's green."""
        link = self.rows["links"][-1]
        own = [
            p for p in self.placed if p.row >= link["movements_from"] and p.movement.to == direction
        ]
        through = own[-1].row if own else link["movements_from"]
        cars = self.rows["movements"][through]
        stated = (m for g in timing.lane_groups if g.approach == direction for m in g.movements)
        only = next((m for m in stated if m.buses_only and m.to == direction), None)
        self.along[direction, signal] = {"through": through, "movement": through}
        if only and own:
            self.along[direction, signal]["movement"] = len(self.rows["movements"])
            lanes, feeders = (
                range(cars[f"{k}_from"], cars[f"{k}_to"]) for k in ("lanes", "feeders")
            )
            self._add_movement(signal, only, lanes, feeders)
            self.rows["movements"][-1] |= {"link": cars["link"], "flow_vph": 0.0}
            link["movements_to"] += 1

    def _connect(self) -> None:
        """Where each movement leads, and whom it gives way to."""
        by_signal = defaultdict(list)
        for placed in self.placed:
            by_signal[placed.signal].append(placed)
        for placed in self.placed:
            row, movement = self.rows["movements"][placed.row], placed.movement
            onward = (movement.to, placed.signal + (1 if movement.to == "outbound" else -1))
            if onward in self.artery and (
                movement.turn != "u_turn" or placed.group.approach not in DIRECTIONS
            ):
                row["to_link"] = self.artery[onward]
            self._add_foes(row, placed, by_signal[placed.signal])
            side, reach_m = READY_FOR_TURN.get(movement.turn, (0, 0.0))
            if placed.group.approach in DIRECTIONS and movement.to != placed.group.approach:
                row["side"] = side * (self.rows["links"][row["link"]]["length_m"] < reach_m)
        close = {row["link"] for row in self.rows["movements"] if row.get("side")}
        for row in self.rows["movements"]:
            row["looks_ahead"] = row["to_link"] in close and row["lanes_to"] > row["lanes_from"] + 1

    def _add_foes(self, row: dict[str, Any], placed: _Placed, others: list[_Placed]) -> None:
        movement, lanes = placed.movement, set[int]()
        merges = movement.on_red or (
            movement.turn != "through" and (movement.is_free or movement.permitted)
        )
        for other in others:
            rival = other.movement
            if rival.flow_vph and other.group.approach != placed.group.approach:
                faces = other.group.approach == movement.yields_to and rival.turn in (
                    "through",
                    "right",
                )
                if faces or (merges and rival.to == movement.to and rival.turn == "through"):
                    own = self.rows["movements"][other.row]
                    lanes.update(range(own["lanes_from"], own["lanes_to"]))
                    lanes.update(range(own["feeders_from"], own["feeders_to"]))
        row["foes_from"], row["foes_to"] = (
            len(self.rows["foes"]),
            len(self.rows["foes"]) + len(lanes),
        )
        gap = self.street.corridor.car.critical_gap_s + ON_RED_S * movement.on_red
        row["gap_s"] = gap * bool(lanes)
        self.rows["foes"] += [{"lane": lane} for lane in sorted(lanes)]

    def _detectors(self) -> list[int]:
        """Each phase is extended by the lanes of the movements that call it."""
        lanes, found = defaultdict[int, set[int]](set), list[int]()
        for movement in self.rows["movements"]:
            for service in self.rows["services"][
                movement["services_from"] : movement["services_to"]
            ]:
                if service["calls"] and movement["flow_vph"]:
                    lanes[service["phase"]].update(
                        range(movement["lanes_from"], movement["lanes_to"])
                    )
        for row, phase in enumerate(self.controllers.phases):
            phase |= {"detectors_from": len(found), "detectors_to": len(found) + len(lanes[row])}
            found += sorted(lanes[row])
        return found

    def _stop(self, direction: Direction, k: int) -> dict[str, Any]:
        a = self.street.approaches[direction][k]
        keys = {
            key: getattr(a, key)
            for key in ("length_m", "near_m", "far_m", "dwell_s", "lanes", "berths", "detection_m")
        }
        return (
            keys
            | self.along[direction, a.signal]
            | {"base_mps": a.base_bus_speed_mps, "bay": a.bay}
        )


def _own_lanes(lanes: range, group: LaneGroup, movement: Movement) -> range:
    """A turn keeps to its own side of the group, and through traffic away from the busier turn."""
    pull = sum(m.flow_vph * (_LEFT_TO_RIGHT[m.turn] - 2) for m in group.movements)
    keeps_right = pull < 0 if movement.turn == "through" else movement.turn == "right"
    keeps_right |= movement.turn != "through" and not movement.flow_vph  # only buses make it
    return lanes[-movement.lanes :] if keeps_right else lanes[: movement.lanes]


def _unstopped(direction: str) -> LaneGroup:
    """For the buses of a direction that has no lane group."""
    through = Movement("through", direction, 1, 0.0, 0.0, (), (), (), None, False, False, True)
    return LaneGroup(direction, 1, None, 1800.0, None, (through,))


def _feeder(street: Street, direction: Direction, k: int) -> LaneGroup | None:
    """The street by which `join_vph` turns in, in the cross green, where no movement does."""
    approaches = street.approaches[direction]
    if k >= len(approaches) or not approaches[k].join_vph:
        return None
    timing, flow, lanes = (
        street.timings[approaches[k - 1].signal],
        approaches[k].join_vph,
        approaches[k].join_lanes,
    )
    sides = [group for group in timing.lane_groups if group.approach not in DIRECTIONS]
    if (
        any(m.to == direction for group in sides for m in group.movements)
        or not timing.controller.short_form
    ):
        return None
    phases = next(
        (m.protected for g in sides for m in g.movements if m.greens == timing.cross_greens), ()
    )
    turn = Movement(
        "through", direction, lanes, flow, flow, phases, (), (), None, False, False, not phases
    )
    return LaneGroup("feeder", lanes, None, street.corridor.car.saturation_vphpl, None, (turn,))
