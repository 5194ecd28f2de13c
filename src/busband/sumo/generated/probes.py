"""The realised bands, found by probe cars released across the cycle.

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
from busband.sumo import markup
from busband.sumo.generated import layout
from busband.sumo.generated.fleets import probe_type
from busband.sumo.generated.stage import Stage
from busband.sumo.markup import element
from busband.sumo.runner import Run

STEP_S = 0.1
SPACING_S = 0.2
MARGIN_M = 0.5  # probes start and end this far from a stop line


def probe_runs(stage: Stage, settings: Settings) -> list[Run]:
    """One run for the through bands; for link bands two more, so that neighbours never meet."""
    return [_run(stage, name, spans) for name, spans in _spans(stage.street, settings).items()]


def measure_bands(stage: Stage, settings: Settings) -> dict[str, Any]:
    """The band fields of `Figures`, once the probe runs have finished."""
    street, passed = stage.street, set()
    for name in _spans(street, settings):
        trips = markup.read(stage.folder / name / "trips.xml", "tripinfo")
        passed |= {trip.attrib["id"] for trip in trips if not trip.get("vaporized")}

    def band(direction: Direction, first: int, last: int) -> float:
        clear = [f"{direction}.{first}.{last}.{i}" in passed for i in range(_count(street))]
        longest = max((len(list(run)) for ok, run in groupby(clear * 2) if ok), default=0)
        return min(longest * SPACING_S, street.cycle_s)

    links = len(street.timings) - 1
    by_link = None
    if settings.bands == "link":
        by_link = each(lambda d: travel_order(d, [band(d, k, k + 1) for k in range(links)]))
    return band_figures(street, settings, each(lambda d: band(d, 0, links)), by_link)


def _spans(street: Street, settings: Settings) -> dict[str, list[tuple[int, int]]]:
    """For each run, the first and last signal that its probes cross, in travel order."""
    links = len(street.timings) - 1
    spans = {"probes": [(0, links)]}
    if settings.bands == "link":
        spans |= {f"probes{odd}": [(k, k + 1) for k in range(odd, links, 2)] for odd in (0, 1)}
    return spans


def _count(street: Street) -> int:
    return math.ceil(street.cycle_s / SPACING_S - 1e-9)


def _run(stage: Stage, name: str, spans: list[tuple[int, int]]) -> Run:
    street = stage.street
    definitions, probes = [probe_type(STEP_S)], []
    for direction in DIRECTIONS:
        links = layout.links(street, direction)
        for first, last in spans:
            route = f"{direction}.{first}.{last}"
            between = [road for link in links[first + 1 : last + 1] for road in link]
            edges = " ".join(road.id for road in (links[first][-1], *between, links[last + 1][0]))
            definitions.append(element("route", id=route, edges=edges))
            probes += [_probe(route, i, links[first][-1]) for i in range(_count(street))]
    return stage.run(
        stage.folder / name,
        style="no_amber",
        step_s=STEP_S,
        definitions=definitions,
        vehicles=probes,
        spare_s=60 + max(sum(a.car_time_s for a in street.approaches[d]) for d in DIRECTIONS),
        arguments=[
            "--collision.action=none",
            "--tripinfo-output",
            stage.folder / name / "trips.xml",
        ],
        cull=[road.id for d in DIRECTIONS for road in layout.roads(street, d)[:-1]],
    )


def _probe(route: str, index: int, road: layout.Road) -> Element:
    return element(
        "vehicle",
        id=f"{route}.{index}",
        type="probe",
        route=route,
        depart=index * SPACING_S,
        departPos=road.length_m - MARGIN_M,
        departSpeed=road.car_speed_mps,
        departLane=road.through_lane,
        arrivalPos=MARGIN_M / 2,
        insertionChecks="none",
    )
