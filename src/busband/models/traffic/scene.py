"""A few minutes of sampled traffic on a stretch of the artery, as lines in time and space."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from busband.data.schema import DIRECTIONS, Direction
from busband.models.traffic.fleet import draw_fleet
from busband.models.traffic.network import network_of
from busband.models.traffic.periods import Periods, whole_cycles_s
from busband.models.traffic.sampling import draw_sample
from busband.models.traffic.tables.records import Floats
from busband.models.traffic.tables.vehicles import VisitRow
from busband.models.traffic.trace import Trace, traced
from busband.street import Approach, Street
from busband.street.draws import Purpose, generator

Corner = tuple[float, float]

MARGIN = 2  # This many more signals run on either side of the stretch, to send it platoons.
MOST_CARS = 150  # The most car lines that are drawn across one stop line.
BUSES_DRAWN = 3  # Each way. They come from different days, to show different arrivals in the cycle.
BUSES_SAMPLED = 200  # Each way, to pick those from.
SHORTEST_S, LONGEST_S = 240.0, 780.0
SHORTEST_RED_S = 0.2  # Anything shorter is rounding.


class Line(NamedTuple):
    """One line of a time-space diagram."""

    kind: str
    """A `red`, a `car` on one link, the time that a car stands in a `queue`, or a `bus`."""
    direction: Direction
    corners: Floats
    """Rows of the seconds from the scene's start and the position."""


def scene_s(street: Street, signals: range) -> float:
    """How long a scene should last: for a bus to drive the stretch, and for three cycles."""
    usual_wait_s = street.cycle_s / 8  # That of a random arrival at a red of half the cycle.
    trip_s = sum(
        approach.bus_time_s + approach.dwell_s + usual_wait_s
        for approach in street.approaches["outbound"]
        if approach.signal in signals
    )
    return max(min(trip_s, LONGEST_S), SHORTEST_S, 3 * street.cycle_s)


def scene(street: Street, signals: range, seconds: float) -> list[Line]:
    """The lines of a scene. It starts at a whole cycle, once traffic has filled the street."""
    running = range(max(signals[0] - MARGIN, 0), min(signals[-1] + MARGIN + 1, len(street.timings)))
    drive_s = sum(a.car_time_s for a in street.approaches["outbound"] if a.signal in running)
    warm_up_s = whole_cycles_s(street, 2 * drive_s + 2 * street.cycle_s)
    period = Periods(whole_cycles_s(street, warm_up_s + seconds + street.cycle_s))
    network, rng = network_of(street), generator(Purpose.DIAGRAM)
    fleet = draw_fleet(street, network, BUSES_SAMPLED, period, rng, spread=True)
    trace = traced(street, network, draw_sample(street, network, fleet, period, rng, running))

    start_s, lines = trace.sample.start_s + warm_up_s, []
    for direction in DIRECTIONS:
        view = _View(trace, direction, start_s, seconds)
        places = [p for p, a in enumerate(street.approaches[direction]) if a.signal in running]
        shown = [p for p in places if street.approaches[direction][p].signal in signals]
        for place in places:
            lines += view.cars(place)
            if place in shown:
                lines += view.reds(place)
        lines += view.buses(places, shown[0])
    return [line._replace(corners=line.corners - [start_s, 0.0]) for line in lines]


@dataclass(frozen=True)
class _View:
    """One direction of a trace, for the time of a scene. Its lines are on the corridor clock."""

    trace: Trace
    direction: Direction
    start_s: float
    seconds: float

    def reds(self, place: int) -> list[Line]:
        position_m, end_s = self._approach(place).position_m, self.start_s + self.seconds
        greens = self.trace.greens(self._through_movement(place), self.start_s, end_s)
        reds = np.clip([-np.inf, *greens.ravel(), np.inf], self.start_s, end_s).reshape(-1, 2)
        return [
            Line("red", self.direction, np.array([(from_s, position_m), (until_s, position_m)]))
            for from_s, until_s in reds
            if until_s > from_s + SHORTEST_RED_S
        ]

    def cars(self, place: int) -> list[Line]:
        """Each car drives up to its place in the queue, stands there, and drives on."""
        street, crossings, approach = self.trace.street, self.trace.crossings, self._approach(place)
        link_of_movement = self.trace.network.movements["link"]
        link = link_of_movement[self._through_movement(place)]
        one_in = 1 + int(street.mean_flow_vph(self.direction) * self.seconds / 3600 / MOST_CARS)
        is_drawn = (
            (link_of_movement[crossings["movement"]] == link)
            & (crossings["vehicle"] % one_in == 0)
            & (crossings["left_s"] > self.start_s)
            & (crossings["entered_s"] < self.start_s + self.seconds)
        )
        lines, speed_mps = [], approach.car_speed_mps
        for car, queue_place in zip(
            crossings[is_drawn], self.trace.queue_places[is_drawn], strict=True
        ):
            standing = []
            if queue_place:
                back_m = min((queue_place - 0.5) * street.corridor.car.space_m, approach.length_m)
                moves_s = car.left_s - back_m / speed_mps
                halts_s = min(car.entered_s + (approach.length_m - back_m) / speed_mps, moves_s)
                position_m = self._before(approach, back_m)
                standing = [(halts_s, position_m), (moves_s, position_m)]
                lines.append(Line("queue", self.direction, np.array(standing)))
            enters = (car.entered_s, self._before(approach, approach.length_m))
            corners = [enters, *standing, (car.left_s, approach.position_m)]
            lines.append(Line("car", self.direction, np.array(corners)))
        return lines

    def buses(self, places: list[int], first_shown: int) -> list[Line]:
        """The buses that reach the stretch nearest to a few evenly spaced moments."""
        sample = self.trace.sample
        visits = sample.visits[sample.buses["direction"] == DIRECTIONS.index(self.direction)]
        if not len(visits):
            return []
        # The first is already under way as the scene starts, so that its far end is not empty.
        moments_s = self.start_s + self.seconds * (np.arange(BUSES_DRAWN) - 0.8) / BUSES_DRAWN
        arrivals_s = visits["crossed_s"][:, first_shown]
        lines = []
        for bus in dict.fromkeys(int(np.abs(arrivals_s - time).argmin()) for time in moments_s):
            corners: list[Corner] = []
            for place in (place for place in places if visits[bus, place].passes):
                approach, visit = self._approach(place), visits[bus, place]
                if place == places[0]:
                    corners.append((visit.set_out_s, self._before(approach, approach.length_m)))
                corners += self._bus_corners(approach, visit)
            if corners:
                path = np.array(corners)
                path[:, 0] = np.maximum.accumulate(path[:, 0])  # Time never runs backwards.
                lines.append(Line("bus", self.direction, path))
        return lines

    def _bus_corners(self, approach: Approach, visit: VisitRow) -> list[Corner]:
        """A bus's way up to a stop line, and past any far-side stop. Braking counts as standing."""
        speed_mps, line_m = approach.bus_speed_mps, approach.position_m
        corners: list[Corner] = []
        clock_s = visit.set_out_s  # Each dwell moves it on.
        for into_link_m, _ in approach.midblock if visit.midblock_halts else ():
            position_m = self._before(approach, approach.length_m - into_link_m)
            halts_s = clock_s + into_link_m / speed_mps
            dwell_s = visit.midblock_dwell_s / len(approach.midblock)
            corners += [(halts_s, position_m), (halts_s + dwell_s, position_m)]
            clock_s += dwell_s
        at_line_s = clock_s + approach.length_m / speed_mps
        if approach.stop == "near" and visit.dwell_s:
            position_m = self._before(approach, approach.near_m)
            halts_s = at_line_s - approach.near_m / speed_mps
            corners += [(halts_s, position_m), (halts_s + visit.dwell_s, position_m)]
            at_line_s += visit.dwell_s
        corners += [(min(at_line_s, visit.crossed_s), line_m), (visit.crossed_s, line_m)]
        if approach.stop == "far" and visit.dwell_s:
            position_m = self._before(approach, -approach.far_m)
            drive_s = approach.far_m / speed_mps
            corners += [
                (visit.crossed_s + drive_s, position_m),
                (visit.away_s + drive_s, position_m),
            ]
        return corners

    def _approach(self, place: int) -> Approach:
        return self.trace.street.approaches[self.direction][place]

    def _through_movement(self, place: int) -> int:
        return self.trace.network.approaches[
            DIRECTIONS.index(self.direction), place
        ].through_movement

    def _before(self, approach: Approach, metres: float) -> float:
        """The position on the corridor's axis that lies so far before a stop line."""
        return approach.position_m + (-metres if self.direction == "outbound" else metres)
