"""Who travels on a street in an hour: how many buses and cars, and how many people in them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

from busband.data import clock
from busband.data.bus import Bus, BusLine
from busband.data.schema import DIRECTIONS, Direction, Pair, each
from busband.street import Street

HOUR_S = 3600.0
# Traffic is not counted in shorter periods than a quarter of an hour. A timetable that covers less
# is one bunch of buses, and its gaps say nothing of how often buses come.
SHORTEST_TIMETABLE_S = 900.0


@dataclass(frozen=True)
class Travellers:
    """The hourly amounts by which delays are weighed. Build one with `Travellers.of`."""

    buses_ph: Pair[float]
    bus_shares: Pair[float]
    """Each direction's share of the timetable's trips."""
    riders_per_bus: float
    through_cars_vph: Pair[float]
    """The flow along the artery, as the mean over its links."""
    car_trips_vph: float
    """All cars on the artery's approaches, turning ones too, counted as end-to-end trips."""
    side_cars_vph: float
    """The cars that reach any of the signals from a side street."""
    people_per_car: float

    @classmethod
    def of(cls, street: Street) -> "Travellers":
        bus = street.corridor.bus
        groups = [group for timing in street.timings for group in timing.lane_groups]
        all_vph = sum(group.flow_vph for group in groups)
        artery_vph = sum(group.flow_vph for group in groups if group.approach in DIRECTIONS)
        return cls(
            buses_ph=each(lambda direction: buses_per_hour(bus, direction) if bus else 0.0),
            bus_shares=_shares(each(lambda direction: float(len(street.entries_s(direction))))),
            riders_per_bus=bus.occupancy if bus else 0.0,
            through_cars_vph=each(street.mean_flow_vph),
            car_trips_vph=artery_vph / len(street.timings),
            side_cars_vph=all_vph - artery_vph,
            people_per_car=street.corridor.car.occupancy,
        )

    @property
    def car_shares(self) -> Pair[float]:
        """Each direction's share of the car trips."""
        return _shares(self.through_cars_vph)

    @property
    def riders_ph(self) -> float:
        """The people on buses, both ways."""
        return self.riders_per_bus * _total(self.buses_ph)

    @property
    def people_ph(self) -> float:
        """The people who travel along the artery, by bus or by car."""
        return self.riders_ph + self.people_per_car * _total(self.through_cars_vph)

    @property
    def share_on_buses(self) -> float:
        return self.riders_ph / self.people_ph

    def car_trips_in(self, duration_s: float) -> float:
        """The car trips of such a time. An empty street counts one an hour, to be divided by."""
        return max(self.car_trips_vph, 1.0) * duration_s / HOUR_S

    def mean_over_buses(self, by_direction: Pair[float]) -> float:
        """The mean of a figure over all bus trips, from its mean in each direction."""
        return sum(by_direction[direction] * self.bus_shares[direction] for direction in DIRECTIONS)

    def delay_per_person_s(
        self, bus_delay_s: float | None, car_delay_s: float, cross_delay_s: float | None
    ) -> float:
        """The mean over everyone: on a bus, in a car along the artery, or from a side street."""
        delays_s = [bus_delay_s or 0.0, car_delay_s, cross_delay_s or 0.0]
        people_ph = [
            self.riders_ph,
            self.people_per_car * self.car_trips_vph,
            self.people_per_car * self.side_cars_vph,
        ]
        return fmean(delays_s, people_ph) if any(people_ph) else 0.0


def buses_per_hour(bus: Bus, direction: Direction) -> float:
    """How often buses come one way: by their stated headways, or else by their timetable."""
    if bus.headway_s is not None:
        return HOUR_S / bus.headway_s[direction]
    lines_have_headways = bool(bus.lines) and all(line.headway_s for line in bus.lines)
    if lines_have_headways and "entries" not in bus.model_fields_set:
        return _busiest_frequency_ph(bus.lines, direction)
    entries_s = bus.entries_s(direction)
    return HOUR_S * len(entries_s) / _timetable_length_s(entries_s)


def _busiest_frequency_ph(lines: Sequence[BusLine], direction: Direction) -> float:
    """The summed frequency of the lines, at the time of day when most buses are in service."""
    services = [
        (*map(clock.seconds_of, line.service), HOUR_S / line.headway_s[direction])
        for line in lines
        if line.headway_s
    ]
    return max(
        sum(frequency for start_s, end_s, frequency in services if start_s <= time_s < end_s)
        for time_s, _, _ in services
    )


def _timetable_length_s(entries_s: Sequence[float]) -> float:
    """The time that a list of entries stands for: until the timetable would begin again.

    Where buses come in bunches, the last one closes a bunch, so the longest gap is what follows it.
    That gap never reaches past the whole hours that the entries lie in.
    """
    gaps_s = [later - earlier for earlier, later in pairwise(entries_s)]
    span_s = sum(gaps_s)
    length_s = span_s + max(gaps_s, default=0.0)
    if length_s < SHORTEST_TIMETABLE_S:
        return HOUR_S
    whole_hours_s = HOUR_S * (math.floor(span_s / HOUR_S) + 1)
    return min(length_s, whole_hours_s)


def _total(amounts: Pair[float]) -> float:
    return amounts.outbound + amounts.inbound


def _shares(amounts: Pair[float]) -> Pair[float]:
    total = _total(amounts)
    return each(lambda direction: amounts[direction] / total if total else 0.0)
