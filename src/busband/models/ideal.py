"""The published model: buses at constant speed that wait out every red they meet."""

from typing import NamedTuple

from busband.data import clock
from busband.data.outcome import Figures, Outcome, Point, Trip, Wait
from busband.data.schema import DIRECTIONS, Direction
from busband.data.settings import Scoring
from busband.models.bands import predict_bands
from busband.street import Street
from busband.street.figures import bus_figures
from busband.street.move_gain import MoveGain
from busband.street.objective import Objective
from busband.street.travellers import Travellers

# An optimal plan has buses pass just as the red begins, so one that is a little late still passes.
EXACT_GRACE_S = 1e-4  # This covers a solver's tolerance.
PRINTED_GRACE_S = 0.1  # This covers offsets that were rounded to a tenth of a second.
EDGE_S = 1.0  # A pass with less green left than this is flagged as being on the edge.


class _BusSignal(NamedTuple):
    """The buses' greens at one signal on the corridor clock, and the time until they repeat."""

    greens: clock.Windows
    period_s: float


class _Drive:
    """One bus on its way along the corridor, with the corners of its path so far."""

    def __init__(self, direction: Direction, bus: int, time_s: float, position_m: float) -> None:
        self.sign = 1 if direction == "outbound" else -1
        self.path = [Point(direction, bus, time_s, position_m)]

    @property
    def position_m(self) -> float:
        return self.path[-1].position_m

    def arrival_s(self, position_m: float, speed_mps: float) -> float:
        return self.path[-1].time_s + self.sign * (position_m - self.position_m) / speed_mps

    def go_to(self, position_m: float, speed_mps: float, halt_s: float) -> None:
        """Drive to a place, and stand there for `halt_s`."""
        arrival_s = self.arrival_s(position_m, speed_mps)
        self.path.append(self.path[-1]._replace(time_s=arrival_s, position_m=position_m))
        if halt_s:
            self.path.append(self.path[-1]._replace(time_s=arrival_s + halt_s))

    def serve(self, stops: list[tuple[float, float]], speed_mps: float) -> None:
        """Drive through stops, each given as its distance from here and its dwell."""
        start_m = self.position_m
        for distance_m, dwell_s in stops:
            self.go_to(start_m + self.sign * distance_m, speed_mps, dwell_s)


def predict(street: Street, settings: Scoring, grace_s: float = EXACT_GRACE_S) -> Outcome:
    """Drive every bus. One that arrives up to `grace_s` after the red begins still passes."""
    trips: list[Trip] = []
    waits: list[Wait] = []
    paths: list[Point] = []
    for direction in DIRECTIONS:
        signals = [
            _BusSignal(street.greens(direction, a.signal, buses=True), street.period_s(a.signal))
            for a in street.approaches[direction]
        ]
        for bus, entry_s in enumerate(street.entries_s(direction)):
            bus_waits, path = _drive(street, direction, signals, bus, entry_s, grace_s)
            delay_s = sum(wait.delay_s for wait in bus_waits)
            is_on_edge = any(wait.edge for wait in bus_waits)
            travel_s = path[-1].time_s - entry_s
            trips.append(Trip(direction, bus, entry_s, delay_s, travel_s, is_on_edge))
            waits += bus_waits
            paths += path
    buses, bands = bus_figures(street, trips), predict_bands(street, settings)
    band_s = bands.get("band_s", 0.0)
    figures = Figures(
        objective=Objective.of(street, settings).ideal_value(band_s, buses["bus_delay_s"]),
        edge_passes=sum(wait.edge for wait in waits),
        **buses,
        **bands,
    )
    return Outcome(figures, trips, waits, paths)


def meet_signal(
    time_s: float, greens: clock.Windows, cycle_s: float, grace_s: float
) -> tuple[float, float]:
    """The wait of a bus that arrives at `time_s`, and the green that is left as it crosses."""
    if clock.is_whole(greens, cycle_s):
        return 0.0, float("inf")
    options = []
    for start_s, end_s in greens:
        since_start_s = (time_s - start_s) % cycle_s
        if since_start_s <= end_s - start_s + grace_s:
            options.append((0.0, end_s - start_s - since_start_s))
        else:
            options.append((cycle_s - since_start_s, end_s - start_s))
    return min(options)


def _drive(
    street: Street,
    direction: Direction,
    signals: list[_BusSignal],
    bus: int,
    entry_s: float,
    grace_s: float,
) -> tuple[list[Wait], list[Point]]:
    """One bus's wait at each signal, and its path."""
    approaches = street.approaches[direction]
    first = approaches[0]
    before_first_m = -first.length_m if direction == "outbound" else first.length_m
    drive = _Drive(direction, bus, entry_s, first.position_m + before_first_m)
    waits = []
    far_stop: list[tuple[float, float]] = []  # That of the last signal lies on the next link.
    for approach, signal in zip(approaches, signals, strict=True):
        stops = [*far_stop, *approach.midblock]
        if approach.stop == "near":
            stops.append((approach.length_m - approach.near_m, approach.dwell_s))
        drive.serve(sorted(stops), approach.bus_speed_mps)

        arrival_s = drive.arrival_s(approach.position_m, approach.bus_speed_mps)
        wait_s, green_left_s = meet_signal(arrival_s, signal.greens, signal.period_s, grace_s)
        drive.go_to(approach.position_m, approach.bus_speed_mps, wait_s)
        is_on_edge = green_left_s < EDGE_S - EXACT_GRACE_S
        delay_s = wait_s + approach.bus_slowing_s
        waits.append(Wait(direction, bus, approach.signal, delay_s, is_on_edge))
        far_stop = [(approach.far_m, approach.dwell_s)] if approach.stop == "far" else []
    drive.serve([*far_stop, (street.exit_m(direction), 0.0)], approaches[-1].base_bus_speed_mps)
    return waits, drive.path


def move_gains(street: Street, settings: Scoring) -> list[MoveGain]:
    """What each stop move earns: the plan, against the same plan with that stop left as today."""
    corridor, travellers = street.corridor, Travellers.of(street)
    moves = street.plan.moves(corridor)
    grace_s = EXACT_GRACE_S if street.plan.solver else PRINTED_GRACE_S
    planned_s = predict(street, settings, grace_s).figures.bus_delay_s
    gains = []
    for direction, signal in moves:
        unmoved = street.plan.with_moves(corridor, set(moves) - {(direction, signal)})
        unmoved_s = predict(Street.of(corridor, unmoved), settings, grace_s).figures.bus_delay_s
        saved_s = unmoved_s[direction] - planned_s[direction] if unmoved_s and planned_s else 0.0
        riders_ph = travellers.riders_per_bus * travellers.buses_ph[direction]
        objective_s = Objective.of(street, settings).bus_weight * saved_s
        gains.append(MoveGain(direction, signal, saved_s, objective_s, 0.0, riders_ph * saved_s))
    return gains
