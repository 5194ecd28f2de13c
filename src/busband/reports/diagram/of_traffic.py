"""Diagrams of a few minutes of traffic, as the traffic model samples it: cars, queues and buses."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from busband.models.traffic.scene import scene, scene_s
from busband.reports.diagram.shapes import Diagram, Shape
from busband.street import Street

MOST_SIGNALS = 10  # With more in one diagram, the cars' lines run together.


def traffic_diagrams(streets: Sequence[Street], signals: range) -> list[Diagram]:
    """A diagram of these signals for each street. All last as long, so that they compare."""
    end_s = max(scene_s(street, signals) for street in streets)
    diagrams = []
    for street in streets:
        lines = scene(street, signals, end_s)
        shapes = [Shape(line.kind, line.direction, line.corners.tolist()) for line in lines]
        diagrams.append(Diagram(street, signals, end_s, shapes))
    return diagrams


def stretches_of(signal_count: int) -> list[range]:
    """The signals in about equal stretches that each fit a diagram. Neighbours share a signal."""
    link_count = signal_count - 1
    stretch_count = max(math.ceil(link_count / (MOST_SIGNALS - 1)), 1)
    ends = np.linspace(0, link_count, stretch_count + 1).round().astype(int).tolist()
    return [range(first, last + 1) for first, last in pairwise(ends)]
