"""Fitting an imported scenario's bottlenecks to its own run.

Near capacity, a few percent of saturation flow decide the delay. Drivers who change lanes past a
waiting queue pass more than the model's lanes do, and those who cannot pass fewer.
"""

import logging

import numpy as np

from busband.data.corridor import Corridor
from busband.data.plan import Plan
from busband.data.settings import Settings
from busband.models.traffic.capacity import group_loads
from busband.models.traffic.correction import approaches_of, fit_loads
from busband.models.traffic.network import network_of
from busband.optimize.race import measure
from busband.street import Street
from busband.street.timing import LaneGroup
from busband.sumo.scenario import has_demand

log = logging.getLogger(__name__)

TIGHT = 0.9  # peak flow over capacity, from which an approach to a fixed-time signal is fitted
LEAST_LOAD, MOST_LOAD = 0.65, 1.5
NOTICEABLE = 0.03


def calibrated(corridor: Corridor) -> Corridor:
    """With the saturation flows at which today's delay on each tight approach is SUMO's."""
    street = Street.of(corridor)
    tight = {
        (signal, _side(group.approach))
        for signal, (timing, own) in enumerate(
            zip(street.timings, group_loads(street), strict=True)
        )
        for group, load in zip(timing.lane_groups, own, strict=True)
        if load * _peaking(group) > TIGHT and timing.controller.control == "fixed"
    }
    if not tight or not has_demand(corridor):
        return corridor
    log.info("Running it again, to fit the approaches that are near capacity")
    [today] = measure(corridor, [Plan.today(corridor)], Settings(), range(1, 2), None)
    delays = {approach: delay for approach, delay in today.delays.items() if approach in tight}
    loads = fit_loads([(street, delays)]).clip(LEAST_LOAD, MOST_LOAD)
    factors = {
        approach: 1 / load
        for approach, load in zip(approaches_of(network_of(street)), loads.tolist(), strict=True)
        if approach in delays and abs(load - 1) > NOTICEABLE
    }
    signals, notes = list(corridor.intersections), []
    for (index, leg), factor in factors.items():
        groups = [
            group.replace(saturation_vphpl=_scaled(corridor, group.saturation_vphpl, factor))
            if _side(group.approach) == leg
            else group
            for group in signals[index].lane_groups
        ]
        signals[index] = signals[index].replace(lane_groups=groups)
        notes.append(f"{signals[index].name}, {leg.replace('_', ' ')} ({factor - 1:+.0%})")
    note = f"Saturation flows were fitted to the delay in SUMO at: {'; '.join(notes)}"
    return corridor.replace(
        intersections=signals, assumed=[*corridor.assumed, *[note] * bool(notes)]
    )


def _peaking(group: LaneGroup) -> float:
    """Its flow in the busiest part of the period, over its mean."""
    flows = [m.flow_vph * np.array(m.profile or [1.0]) for m in group.movements]
    return float(np.max(sum(flows))) / group.flow_vph if group.flow_vph else 1.0


def _side(leg: str) -> str:
    """The meter takes the side streets of one side together."""
    return leg.rstrip("0123456789")


def _scaled(corridor: Corridor, saturation_vphpl: float | None, factor: float) -> float:
    return min(round((saturation_vphpl or corridor.car.saturation_vphpl) * factor, -1), 3600)
