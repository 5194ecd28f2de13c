"""Fitting an imported scenario's fixed-time signals to its own run.

Near capacity, a few percent of saturation flow decide the delay. Drivers who change lanes past a
waiting queue pass more than the model's lanes do, and those who cannot pass fewer. On any link
they lose time to bends, changes of lane and small junctions. At an actuated signal, one run's
delay depends too much on the greens that it happened to give.
"""

import logging

import numpy as np

from busband.data.corridor import Corridor
from busband.data.errors import BusbandError
from busband.data.plan import Plan
from busband.data.schema import DIRECTIONS
from busband.data.settings import Settings
from busband.models.traffic.capacity import group_loads
from busband.models.traffic.correction import Delays, approaches_of, fit_frictions, fit_loads
from busband.models.traffic.network import network_of
from busband.optimize.measurement import measure
from busband.street import Street
from busband.street.timing import LaneGroup
from busband.sumo.scenario import has_demand

log = logging.getLogger(__name__)

TIGHT = 0.9  # peak flow over capacity, from which an approach to a fixed-time signal is fitted
LEAST_LOAD, MOST_LOAD = 0.65, 1.5
NOTICEABLE, NOTICEABLE_S = 0.03, 1.0


def calibrated(corridor: Corridor) -> Corridor:
    """With the saturation flows and frictions at which today's delays are SUMO's."""
    fixed = {k for k, signal in enumerate(corridor.intersections) if signal.control == "fixed"}
    if not fixed or not has_demand(corridor):
        return corridor
    log.info("Running it again, to fit the model to its delays")
    try:
        [today] = measure(corridor, Settings(), [Plan.today(corridor)], range(1, 2))
    except BusbandError as error:
        log.warning("The model is not fitted to the scenario's delays: %s", error)
        return corridor
    delays = {
        approach: delay
        for approach, delay in today.approach_delays_s.items()
        if approach[0] in fixed
    }
    return _with_frictions(_with_saturation(corridor, delays), delays)


def _with_frictions(corridor: Corridor, delays: Delays) -> Corridor:
    artery = {approach: delay for approach, delay in delays.items() if approach[1] in DIRECTIONS}
    found = fit_frictions(Street.of(corridor), artery)
    signals = list(corridor.intersections)
    for index, signal in enumerate(signals):
        own = {d: found.get((index, d), 0.0) for d in DIRECTIONS}
        if own := {d: round(seconds, 1) for d, seconds in own.items() if seconds >= NOTICEABLE_S}:
            signals[index] = signal.replace(friction_s=own)
    return corridor.replace(intersections=signals)


def _with_saturation(corridor: Corridor, delays: Delays) -> Corridor:
    street = Street.of(corridor)
    tight = {
        (signal, _side(group.approach))
        for signal, (timing, own) in enumerate(
            zip(street.timings, group_loads(street), strict=True)
        )
        for group, load in zip(timing.lane_groups, own, strict=True)
        if load * _peaking(group) > TIGHT
    }
    if not (delays := {approach: s for approach, s in delays.items() if approach in tight}):
        return corridor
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
