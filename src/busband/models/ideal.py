"""The published model: buses at constant speed that wait out every red they meet."""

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

EXACT_GRACE_S = 1e-4  # covers a solver's tolerance
PRINTED_GRACE_S = 0.1  # covers offsets that were rounded to a tenth of a second
EDGE_S = 1.0  # a pass with less green than this left is flagged


def predict(street: Street, settings: Scoring, grace_s: float = EXACT_GRACE_S) -> Outcome:
    """Drive every bus. One that arrives up to `grace_s` after red begins still passes."""
    trips: list[Trip] = []
    waits: list[Wait] = []
    paths: list[Point] = []
    for direction in DIRECTIONS:
        signals = [_signal(street, direction, a.signal) for a in street.approaches[direction]]
        for bus, entry in enumerate(street.entries_s(direction)):
            own, path = _drive(street, direction, signals, bus, entry, grace_s)
            delay, edge = sum(w.delay_s for w in own), any(w.edge for w in own)
            trips.append(Trip(direction, bus, entry, delay, path[-1].time_s - entry, edge))
            waits += own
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
    for start, end in greens:
        into = (time_s - start) % cycle_s
        passes = into <= end - start + grace_s
        options.append((0.0, end - start - into) if passes else (cycle_s - into, end - start))
    return min(options)


def _signal(street: Street, direction: Direction, signal: int) -> tuple[clock.Windows, float]:
    """The buses' greens on the corridor clock, and the time after which they repeat."""
    return street.greens(direction, signal, buses=True), street.period_s(signal)


def _drive(
    street: Street,
    direction: Direction,
    signals: list[tuple[clock.Windows, float]],
    bus: int,
    time: float,
    grace_s: float,
) -> tuple[list[Wait], list[Point]]:
    sign = 1 if direction == "outbound" else -1
    approaches = street.approaches[direction]
    here = approaches[0].position_m - sign * approaches[0].length_m
    path, waits = [Point(direction, bus, time, here)], []

    def go(position: float, speed: float, halt_s: float = 0.0) -> None:
        nonlocal time, here
        time, here = time + sign * (position - here) / speed, position
        path.append(Point(direction, bus, time, here))
        if halt_s:
            time += halt_s
            path.append(Point(direction, bus, time, here))

    halts: list[tuple[float, float]] = []  # on the link ahead: metres into it, dwell
    for approach, (greens, cycle) in zip(approaches, signals, strict=True):
        start, speed = here, approach.bus_speed_mps
        if approach.stop == "near":
            halts.append((approach.length_m - approach.near_m, approach.dwell_s))
        for metres, dwell in sorted([*halts, *approach.midblock]):
            go(start + sign * metres, speed, dwell)
        arrival = time + sign * (approach.position_m - here) / speed
        wait, left = meet_signal(arrival, greens, cycle, grace_s)
        go(approach.position_m, speed, wait)
        edge = left < EDGE_S - EXACT_GRACE_S
        waits.append(Wait(direction, bus, approach.signal, wait + approach.bus_slowing_s, edge))
        halts = [(approach.far_m, approach.dwell_s)] if approach.stop == "far" else []
    last, speed = here, approaches[-1].base_bus_speed_mps
    for metres, dwell in [*halts, (street.exit_m(direction), 0.0)]:
        go(last + sign * metres, speed, dwell)
    return waits, path


def move_gains(street: Street, settings: Scoring) -> list[MoveGain]:
    """The plan, against the same plan with each of its moved stops left where it is today."""
    corridor, moves, found = street.corridor, street.plan.moves(street.corridor), []
    grace_s = EXACT_GRACE_S if street.plan.solver else PRINTED_GRACE_S
    planned = predict(street, settings, grace_s).figures.bus_delay_s
    for direction, signal in moves:
        plan = street.plan.with_moves(corridor, set(moves) - {(direction, signal)})
        left = predict(Street.of(corridor, plan), settings, grace_s).figures.bus_delay_s
        saved = left[direction] - planned[direction] if left and planned else 0.0
        travellers = Travellers.of(street)
        riders = travellers.riders_per_bus * travellers.buses_ph[direction]
        found.append(MoveGain(direction, signal, saved, settings.rho * saved, 0.0, riders * saved))
    return found
