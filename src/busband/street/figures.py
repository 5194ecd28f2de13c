"""How bands and bus trips add up to `Figures`. Predictions and measurements share these rules."""

from collections.abc import Sequence
from statistics import fmean, quantiles
from typing import Any

from busband.data.outcome import Trip
from busband.data.schema import Direction, Pair, each
from busband.data.settings import Scoring
from busband.street import Street, travel_order
from busband.street.travellers import Travellers


def two_way_band_s(outbound_s: float, inbound_s: float, alpha: float) -> float:
    """The paper's B: the sum of the two bands, cut back until each is at least `alpha` of it."""
    sum_s = outbound_s + inbound_s
    if not alpha:
        return sum_s
    return min(sum_s, min(outbound_s, inbound_s) / alpha)


def link_weights(street: Street, direction: Direction) -> tuple[float, ...]:
    """Each link's share of one direction's flow, in outbound order. Without flow, all are equal."""
    flows_vph = [approach.flow_vph for approach in street.approaches[direction][1:]]
    total_vph = sum(flows_vph)
    shares = [flow / total_vph if total_vph else 1 / len(flows_vph) for flow in flows_vph]
    return travel_order(direction, shares)


def band_figures(
    street: Street, settings: Scoring, through: Pair[float], links: Pair[tuple[float, ...]] | None
) -> dict[str, Any]:
    """The band fields of `Figures`, from the through bands or the flow-weighted link bands."""
    bands_s = through
    if settings.bands == "link" and links and links.outbound:
        bands_s = each(lambda direction: _weighted_band_s(street, direction, links[direction]))
    return {
        "band_s": two_way_band_s(bands_s.outbound, bands_s.inbound, settings.alpha),
        "bands_s": bands_s,
        "band_shares": each(lambda direction: bands_s[direction] / street.cycle_s),
        "link_bands_s": links,
    }


def bus_figures(street: Street, trips: Sequence[Trip]) -> dict[str, Any]:
    """The bus fields of `Figures`. A direction without buses has zeros."""

    def delays_s(direction: Direction) -> list[float]:
        return [trip.delay_s for trip in trips if trip.direction == direction] or [0.0]

    def travel_times_s(direction: Direction) -> list[float]:
        return [trip.travel_s for trip in trips if trip.direction == direction] or [0.0]

    mean_delay_s = each(lambda direction: fmean(delays_s(direction)))
    return {
        "bus_delay_s": mean_delay_s,
        "mean_bus_delay_s": Travellers.of(street).mean_over_buses(mean_delay_s),
        "bus_delay_p95_s": _percentile_95([trip.delay_s for trip in trips] or [0.0]),
        "bus_travel_s": each(lambda direction: fmean(travel_times_s(direction))),
        "bus_travel_p95_s": each(lambda direction: _percentile_95(travel_times_s(direction))),
    }


def grants_per_hour(street: Street, grants: float, trips: int) -> float | None:
    """How often any signal grants priority, if so many bus `trips` got so many `grants`.

    It is None for a plan without priority.
    """
    if not street.has_priority:
        return None
    buses_ph = Travellers.of(street).buses_ph
    return grants / max(trips, 1) * (buses_ph.outbound + buses_ph.inbound)


def _weighted_band_s(street: Street, direction: Direction, widths_s: Sequence[float]) -> float:
    weights = link_weights(street, direction)
    return sum(weight * width_s for weight, width_s in zip(weights, widths_s, strict=True))


def _percentile_95(values: list[float]) -> float:
    if len(values) == 1:
        return values[0]
    return quantiles(values, n=20, method="inclusive")[-1]
