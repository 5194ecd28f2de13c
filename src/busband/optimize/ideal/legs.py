"""A direction's trip, signal by signal, in the numbers that the solvers work with."""

from collections.abc import Mapping
from dataclasses import dataclass

from busband.data.schema import Direction, opposite
from busband.optimize.ideal.gates import Gate, SwapShift, gates_of
from busband.optimize.levers import Levers, Range, Spot
from busband.street import Street


@dataclass(frozen=True)
class Leg:
    """One signal as one direction meets it in the start plan, and the link that leads there."""

    direction: Direction
    signal: int
    group: int | None
    """The group of offsets whose shift moves this signal; None if its offset is fixed."""
    car_gates: tuple[Gate, ...]
    bus_gates: tuple[Gate, ...]
    swap_shift: SwapShift
    """Zero unless the left turn that faces this direction is free to change its order."""
    due_s: float
    """From its entry to the stop line, for a bus that nothing delays."""
    move_s: float
    """How much later that is if the stop changes side. Zero if it may not."""
    length_m: float
    car_s: Range
    """The least and the most driving time of the band on the link."""
    slowing_s: Range
    """The least and the most delay that an advised bus speed causes on the link."""

    @property
    def spot(self) -> Spot:
        return self.direction, self.signal

    @property
    def facing_turn(self) -> Spot:
        """The left turn whose order shifts this leg's gates."""
        return opposite(self.direction), self.signal

    @property
    def has_free_turn(self) -> bool:
        return any(self.swap_shift)

    @property
    def has_free_car_speed(self) -> bool:
        return self.car_s[0] < self.car_s[1]

    @property
    def has_free_bus_speed(self) -> bool:
        return self.slowing_s[0] < self.slowing_s[1]


def legs_of(
    street: Street,
    levers: Levers,
    direction: Direction,
    swap_shifts: Mapping[Spot, SwapShift],
    has_margin: bool,
) -> tuple[Leg, ...]:
    """The legs of one direction, in travel order."""
    group_of = {signal: number for number, group in enumerate(levers.groups) for signal in group}
    legs: list[Leg] = []
    elapsed_s = 0.0  # The time of a bus that nothing delays.
    for approach in street.approaches[direction]:
        signal, length_m = approach.signal, approach.length_m
        car_s = slowing_s = (0.0, 0.0)
        if legs:  # The link to the first signal is outside the corridor, and has no levers.
            link = min(signal, legs[-1].signal)
            car_s = (approach.car_time_s, approach.car_time_s)
            if levers.car_speeds:
                car_s = _driving_times_s(length_m, levers.car_speeds[direction][link])
            if levers.bus_speeds:
                least_s, most_s = _driving_times_s(length_m, levers.bus_speeds[direction][link])
                todays_s = length_m / approach.base_bus_speed_mps
                # Driving slower is waiting by another name, so only a margin can call for it.
                slowing_s = (least_s - todays_s, (most_s if has_margin else least_s) - todays_s)

        elapsed_s += approach.bus_time_s
        dwells_before = approach.stop == "near"
        move_s = -approach.dwell_s if dwells_before else approach.dwell_s
        legs.append(
            Leg(
                direction=direction,
                signal=signal,
                group=group_of.get(signal),
                car_gates=gates_of(street, direction, signal, buses=False),
                bus_gates=gates_of(street, direction, signal, buses=True),
                swap_shift=swap_shifts.get((opposite(direction), signal), SwapShift()),
                due_s=elapsed_s + approach.dwell_s if dwells_before else elapsed_s,
                move_s=move_s if (direction, signal) in levers.stops else 0.0,
                length_m=length_m,
                car_s=car_s,
                slowing_s=slowing_s,
            )
        )
        elapsed_s += approach.dwell_s
    return tuple(legs)


def _driving_times_s(length_m: float, speeds_mps: Range) -> Range:
    slowest_mps, fastest_mps = speeds_mps
    return length_m / fastest_mps, length_m / slowest_mps
