"""How delays and bands add up to an objective. Predictions and measurements share these rules."""

from collections.abc import Sequence
from statistics import fmean, quantiles
from typing import Any, NamedTuple

from busband.data.outcome import Figures, Trip
from busband.data.schema import DIRECTIONS, Direction, Pair, each
from busband.data.settings import Scoring
from busband.street import Street, travel_order

LEAST_GAIN_S = 0.3  # of the objective. With equal weights, that is about a second of a bus trip


class MoveGain(NamedTuple):
    """`bus_s` is for a trip in the stop's direction. `noise_s` is two standard errors."""

    direction: Direction
    signal: int
    bus_s: float
    objective_s: float
    noise_s: float = 0.0
    person_s: float = 0.0  # in an hour, of everyone on the street

    @property
    def is_worthwhile(self) -> bool:
        return self.objective_s > max(self.noise_s, LEAST_GAIN_S)


def mean_gain(gains: Sequence[MoveGain], weights: Sequence[float]) -> MoveGain:
    """Of one move over the periods of a day."""
    means = {
        key: fmean([getattr(gain, key) for gain in gains], weights)
        for key in ("bus_s", "objective_s", "noise_s", "person_s")
    }
    return MoveGain(gains[0].direction, gains[0].signal, **means)


def two_way_band_s(outbound_s: float, inbound_s: float, alpha: float) -> float:
    """B: the sum of the bands, cut back until each is at least `alpha` of it."""
    both = outbound_s + inbound_s
    return min(both, min(outbound_s, inbound_s) / alpha) if alpha else both


def link_weights(street: Street, direction: Direction) -> tuple[float, ...]:
    """Each link's share of one direction's flow, in outbound order."""
    flows = [approach.flow_vph for approach in street.approaches[direction][1:]]
    whole = sum(flows)
    return travel_order(direction, [flow / whole if whole else 1 / len(flows) for flow in flows])


def band_figures(
    street: Street, settings: Scoring, through: Pair[float], links: Pair[tuple[float, ...]] | None
) -> dict[str, Any]:
    """The band fields of `Figures`, from the through bands or the flow-weighted link bands."""
    bands = through
    if settings.bands == "link" and links and links.outbound:
        bands = each(
            lambda d: sum(w * b for w, b in zip(link_weights(street, d), links[d], strict=True))
        )
    return {
        "band_s": two_way_band_s(bands.outbound, bands.inbound, settings.alpha),
        "bands_s": bands,
        "band_shares": each(lambda d: bands[d] / street.cycle_s),
        "link_bands_s": links,
    }


def ideal_objective(street: Street, rho: float, band_s: float, delay_s: Pair[float]) -> float:
    """To maximise. The band counts as its share of the cycle, in seconds of today's cycle."""
    band = band_s * street.corridor.cycle_s / street.cycle_s
    return (1 - rho) * band - rho * (delay_s.outbound + delay_s.inbound)


def traffic_objective(street: Street, settings: Scoring, bus_s: float, car_s: float) -> float:
    """To minimise: the weighted mean of a bus trip's and a car trip's delay."""
    rho = bus_weight(street, settings)
    return rho * bus_s + (1 - rho) * car_s


def weighted_delay_s(street: Street, settings: Scoring, figures: Figures) -> float:
    """What the traffic search minimises: the objective, with the side streets among the cars."""
    artery, sides = car_flows_vph(street)
    cars = (figures.mean_car_delay_s or 0.0) + (figures.cross_delay_s or 0.0) * sides / max(
        artery, 1
    )
    return traffic_objective(street, settings, figures.mean_bus_delay_s or 0.0, cars)


def car_flows_vph(street: Street) -> tuple[float, float]:
    """End-to-end trips' worth of cars on the artery, and the cars that come from side streets."""
    groups = [group for timing in street.timings for group in timing.lane_groups]
    artery = sum(group.flow_vph for group in groups if group.approach in DIRECTIONS)
    return artery / len(street.timings), sum(group.flow_vph for group in groups) - artery


def delay_per_person_s(
    street: Street, bus_s: float | None, car_s: float, cross_s: float | None
) -> float:
    """The mean over everyone: a trip by bus or by car along the artery, or from a side street."""
    riders, in_car = people_per_hour(street)[0], street.corridor.car.occupancy
    people = [riders, *(in_car * flow for flow in car_flows_vph(street))]
    return fmean([bus_s or 0.0, car_s, cross_s or 0.0], people) if any(people) else 0.0


def bus_figures(street: Street, trips: Sequence[Trip]) -> dict[str, Any]:
    """The bus fields of `Figures`. A direction without buses has zeros."""
    delays = {d: [t.delay_s for t in trips if t.direction == d] or [0.0] for d in DIRECTIONS}
    times = {d: [t.travel_s for t in trips if t.direction == d] or [0.0] for d in DIRECTIONS}
    delay_s = each(lambda d: fmean(delays[d]))
    return {
        "bus_delay_s": delay_s,
        "mean_bus_delay_s": mean_of(delay_s, bus_shares(street)),
        "bus_delay_p95_s": _percentile_95([trip.delay_s for trip in trips] or [0.0]),
        "bus_travel_s": each(lambda d: fmean(times[d])),
        "bus_travel_p95_s": each(lambda d: _percentile_95(times[d])),
    }


def grants_per_hour(street: Street, grants: float, trips: int) -> float | None:
    """At all signals together, from those that some bus trips were given. None without priority."""
    if not street.has_priority:
        return None
    return grants / max(trips, 1) * sum(buses_per_hour(street, d) for d in DIRECTIONS)


def _percentile_95(values: list[float]) -> float:
    return quantiles(values, n=20, method="inclusive")[-1] if len(values) > 1 else values[0]


def bus_shares(street: Street) -> Pair[float]:
    """Each direction's share of the bus trips."""
    return _shares(each(lambda d: float(len(street.entries_s(d)))))


def car_shares(street: Street) -> Pair[float]:
    """Each direction's share of the car trips."""
    return _shares(each(street.mean_flow_vph))


def mean_of(values: Pair[float], shares: Pair[float]) -> float:
    return sum(values[d] * shares[d] for d in DIRECTIONS)


def bus_weight(street: Street, settings: Scoring) -> float:
    """The traffic objective's rho: as set, or the buses' share of the people who travel."""
    bus = street.corridor.bus
    if bus is None:
        return 0.0
    if not settings.per_person:
        return settings.rho
    riders, drivers = people_per_hour(street)
    return riders / (riders + drivers)


def people_per_hour(street: Street) -> tuple[float, float]:
    """In buses and in cars, along the artery."""
    bus, car = street.corridor.bus, street.corridor.car
    riders = bus.occupancy * sum(buses_per_hour(street, d) for d in DIRECTIONS) if bus else 0.0
    return riders, car.occupancy * sum(map(street.mean_flow_vph, DIRECTIONS))


def buses_per_hour(street: Street, direction: Direction) -> float:
    """From the mean headway. A lone bus, or buses that all enter at once, count as an hour's."""
    entries = street.entries_s(direction)
    span = entries[-1] - entries[0] if entries else 0.0
    return 3600 * (len(entries) - 1) / span if span else float(len(entries))


def _shares(amounts: Pair[float]) -> Pair[float]:
    whole = amounts.outbound + amounts.inbound
    return each(lambda d: amounts[d] / whole if whole else 0.0)
