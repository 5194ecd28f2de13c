"""The bands that SUMO really gives, found by probe cars that are released across one cycle.

A probe that halts is removed at once, so that no queue spoils the band for those behind it.
"""

import math
from itertools import groupby
from typing import Any
from xml.etree.ElementTree import Element

from busband.data.schema import DIRECTIONS, Direction, each
from busband.data.settings import Settings
from busband.street import Street, travel_order
from busband.street.figures import band_figures
from busband.sumo import logs
from busband.sumo.generated import roads
from busband.sumo.generated.built_network import BuiltNetwork
from busband.sumo.generated.fleets import probe_type
from busband.sumo.markup import element
from busband.sumo.runner import SumoRun

Span = tuple[int, int]
"""The places of the first and the last signal that a band crosses."""

STEP_S = 0.1
SPACING_S = 0.2  # The time between two probes, and so the precision of a band.
MARGIN_M = 0.5  # Probes start this far before their first stop line.
SPARE_S = 60


def probe_runs(network: BuiltNetwork, settings: Settings) -> list[SumoRun]:
    """The runs that `measure_bands` reads."""
    spans_by_run = _spans_by_run(network.street, settings)
    return [_probe_run(network, name, spans) for name, spans in spans_by_run.items()]


def measure_bands(network: BuiltNetwork, settings: Settings) -> dict[str, Any]:
    """The band fields of `Figures`, once the probe runs have finished."""
    street = network.street
    got_through: set[str] = set()
    for name in _spans_by_run(street, settings):
        trips = logs.read_trips(network.scratch / name)
        got_through.update(probe for probe, trip in trips.items() if not trip.get("vaporized"))

    def band_s(direction: Direction, span: Span) -> float:
        route = _route_id(direction, span)
        passes = [f"{route}.{number}" in got_through for number in range(_probe_count(street))]
        # The cycle is taken twice, since a band may run over its end.
        runs = [len(list(run)) for passed, run in groupby(passes + passes) if passed]
        return min(max(runs, default=0) * SPACING_S, street.cycle_s)

    last = len(street.timings) - 1
    by_link = None
    if settings.bands == "link":
        by_link = each(lambda d: travel_order(d, [band_s(d, (n, n + 1)) for n in range(last)]))
    return band_figures(street, settings, each(lambda d: band_s(d, (0, last))), by_link)


def _spans_by_run(street: Street, settings: Settings) -> dict[str, list[Span]]:
    """One run has the through bands. Link bands take two more, so that neighbours never meet."""
    last = len(street.timings) - 1
    spans = {"probes": [(0, last)]}
    if settings.bands == "link":
        for first in (0, 1):
            spans[f"probes{first}"] = [(place, place + 1) for place in range(first, last, 2)]
    return spans


def _route_id(direction: Direction, span: Span) -> str:
    return f"{direction}.{span[0]}.{span[1]}"


def _probe_count(street: Street) -> int:
    return math.ceil(street.cycle_s / SPACING_S - 1e-9)


def _probe_run(network: BuiltNetwork, name: str, spans: list[Span]) -> SumoRun:
    street, folder = network.street, network.scratch / name
    definitions, probes = [probe_type(STEP_S)], []
    for direction in DIRECTIONS:
        links = roads.artery_links(street, direction)
        for first, last in spans:
            route, start = _route_id(direction, (first, last)), links[first][-1]
            between = [edge for link in links[first + 1 : last + 1] for edge in link]
            edges = " ".join(edge.id for edge in (start, *between, links[last + 1][0]))
            definitions.append(element("route", id=route, edges=edges))
            probes += [_probe(route, number, start) for number in range(_probe_count(street))]
    drive_s = max(sum(a.car_time_s for a in street.approaches[d]) for d in DIRECTIONS)
    return network.prepare_run(
        folder,
        style="no_amber",
        step_s=STEP_S,
        definitions=definitions,
        vehicles=probes,
        spare_s=SPARE_S + drive_s,
        arguments=["--collision.action=none", "--tripinfo-output", folder / "trips.xml"],
        no_halting_edges=[e.id for d in DIRECTIONS for e in roads.artery_edges(street, d)[:-1]],
    )


def _probe(route: str, number: int, start: roads.RoadEdge) -> Element:
    return element(
        "vehicle",
        id=f"{route}.{number}",
        type="probe",
        route=route,
        depart=number * SPACING_S,
        departPos=start.length_m - MARGIN_M,
        departSpeed=start.car_speed_mps,
        departLane=start.through_lane,
        arrivalPos=MARGIN_M / 2,
        insertionChecks="none",
    )
