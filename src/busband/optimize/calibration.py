"""Fitting an imported scenario's fixed-time signals to the delays of its own run.

Near capacity, a few percent of saturation flow decide the delay. Drivers who change lanes past a
waiting queue pass more than the model's lanes do, and those who cannot pass fewer. On any link
they also lose time to bends, changes of lane and small junctions.

Actuated signals are left alone, because one run's delay there depends too much on the greens that
it happened to get.
"""

import logging
from dataclasses import dataclass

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

MOST_SATURATION_VPHPL = 3600  # The highest that a corridor file may state.


@dataclass(frozen=True)
class CalibrationParameters:
    """What is fitted, and how far. These are judgements; no sweep has tuned them."""

    nearly_full: float = 0.9
    """A saturation flow is fitted only above this peak flow over capacity. Below it the delay
    says little about capacity, so a fit would follow the noise."""
    headway_factors: tuple[float, float] = (0.65, 1.5)
    """The least and most that headways are multiplied by. A larger difference is unlikely to be
    one of saturation flow."""
    least_change: float = 0.03
    """A smaller share of change in the headways is left out, to keep the measured flow."""
    least_friction_s: float = 1.0
    """A smaller friction is left out, since one run cannot tell it from none."""


PARAMETERS = CalibrationParameters()


def calibrated(corridor: Corridor) -> Corridor:
    """The corridor with the saturation flows and frictions at which today's delays are SUMO's."""
    is_fixed = [signal.control == "fixed" for signal in corridor.intersections]
    if not any(is_fixed) or not has_demand(corridor):
        return corridor
    log.info("Running it again, to fit the model to its delays")
    try:
        [today] = measure(corridor, Settings(), [Plan.today(corridor)], range(1, 2))
    except BusbandError as error:
        log.warning("The model is not fitted to the scenario's delays: %s", error)
        return corridor
    delays = {
        (signal, leg): delay_s
        for (signal, leg), delay_s in today.approach_delays_s.items()
        if is_fixed[signal]
    }
    return _with_frictions(_with_saturation_flows(corridor, delays), delays)


def _with_frictions(corridor: Corridor, delays: Delays) -> Corridor:
    """Put the delay that the model still lacks on the artery down to friction."""
    on_artery: Delays = {
        (signal, leg): delays[signal, leg] for signal, leg in delays if leg in DIRECTIONS
    }
    fitted_s = fit_frictions(Street.of(corridor), on_artery)
    signals = list(corridor.intersections)
    for index, signal in enumerate(signals):
        friction_s = {
            direction: round(fitted_s[index, direction], 1)
            for direction in DIRECTIONS
            if fitted_s.get((index, direction), 0.0) >= PARAMETERS.least_friction_s
        }
        if friction_s:
            signals[index] = signal.replace(friction_s=friction_s)
    return corridor.replace(intersections=signals)


def _with_saturation_flows(corridor: Corridor, delays: Delays) -> Corridor:
    """Scale the saturation flows of the nearly full approaches, and say so under `assumed`."""
    factors = _saturation_factors(Street.of(corridor), delays)
    if not factors:
        return corridor
    signals = list(corridor.intersections)
    changes = []
    for (index, leg), factor in factors.items():
        groups = []
        for group in signals[index].lane_groups:
            if _measured_leg(group.approach) == leg:
                today_vphpl = group.saturation_vphpl or corridor.car.saturation_vphpl
                fitted_vphpl = min(round(today_vphpl * factor, -1), MOST_SATURATION_VPHPL)
                groups.append(group.replace(saturation_vphpl=fitted_vphpl))
            else:
                groups.append(group)
        signals[index] = signals[index].replace(lane_groups=groups)
        changes.append(f"{signals[index].name}, {leg.replace('_', ' ')} ({factor - 1:+.0%})")
    note = f"Saturation flows were fitted to the delay in SUMO at: {'; '.join(changes)}"
    return corridor.replace(intersections=signals, assumed=[*corridor.assumed, note])


def _saturation_factors(street: Street, delays: Delays) -> dict[tuple[int, str], float]:
    """By signal and leg, what to multiply a saturation flow by, where it should change."""
    nearly_full = _nearly_full_approaches(street)
    to_fit = {approach: delays[approach] for approach in delays if approach in nearly_full}
    if not to_fit:
        return {}
    headway_factors = fit_loads([(street, to_fit)]).clip(*PARAMETERS.headway_factors).tolist()
    approaches = approaches_of(network_of(street))
    return {
        approach: 1 / headway_factor
        for approach, headway_factor in zip(approaches, headway_factors, strict=True)
        if approach in to_fit and abs(headway_factor - 1) > PARAMETERS.least_change
    }


def _nearly_full_approaches(street: Street) -> set[tuple[int, str]]:
    """The signal and leg of each lane group that is nearly full at its busiest."""
    approaches = set()
    for signal, loads in enumerate(group_loads(street)):
        for group, load in zip(street.timings[signal].lane_groups, loads, strict=True):
            if load * _peak_over_mean(group) > PARAMETERS.nearly_full:
                approaches.add((signal, _measured_leg(group.approach)))
    return approaches


def _peak_over_mean(group: LaneGroup) -> float:
    """A lane group's flow in the busiest part of the period, over its mean."""
    if not group.flow_vph:
        return 1.0
    flows_vph = sum(
        movement.flow_vph * np.array(movement.profile or [1.0]) for movement in group.movements
    )
    return float(np.max(flows_vph)) / group.flow_vph


def _measured_leg(leg: str) -> str:
    """A leg without its number, because the replay measures the streets of one side together."""
    return leg.rstrip("0123456789")
