"""How the movements' flows balance on each link, in each part of the period."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from busband.data.values import MAX_PARTS
from busband.models.traffic.arrays import Floats, Table
from busband.street.timing import Movement


class Demand(NamedTuple):
    """A column for each equal part of the period; one where all flows are steady."""

    flows_vph: Floats  # by movement
    shares: Floats  # by movement, cumulative within its link
    staying: Floats  # by link: the share of the cars that set out for it that reach its stop line
    appearing_vph: Floats  # by link: the cars that come from no movement


def demand_of(links: Table, movements: Table, counted: Mapping[int, Movement]) -> Demand:
    """`counted` holds the rows that carry cars."""
    parts = min(math.lcm(*(len(m.profile) or 1 for m in counted.values())), MAX_PARTS)
    flows, arriving = np.zeros((len(movements), parts)), np.zeros((len(links), parts))
    shares, leaving = np.full_like(flows, 2.0), np.zeros_like(arriving)
    for row, movement in counted.items():
        profile = movement.profile
        flows[row] = movement.volume_vph * _in(parts, profile) if profile else movement.flow_vph
        leaving[movements["link"][row]] += flows[row]
        shares[row] = leaving[movements["link"][row]]
        if (onward := movements["to_link"][row]) >= 0:
            arriving[onward] += flows[row]
    rows = list(counted)
    shares[rows] = _ratio(shares[rows], leaving[movements["link"][rows]])
    staying = np.minimum(_ratio(leaving, arriving), 1.0)
    return Demand(flows, shares, staying, np.maximum(leaving - arriving, 0.0))


def _in(parts: int, profile: Sequence[float]) -> Floats:
    return np.repeat(profile, parts).reshape(parts, -1).mean(axis=1)


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.ones_like(above), where=below > 0)
