"""Whether a plan is better than today's: the one comparison behind every verdict.

Both plans meet the same traffic, seed by seed, so the differences of their costs vary far less than
the costs themselves. The race, the final test, the study, the day and the report all decide here.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import Literal

from busband.data.outcome import Figures
from busband.data.settings import Settings
from busband.optimize.measurement import Measurement, SeedTotals
from busband.street import Street
from busband.street.objective import Objective

Finding = Literal["better", "worse", "no_clear_difference", "too_few_runs"]

CONFIDENCE = 0.95  # Of the one-sided Student test.
# SUMO hides the delay of a vehicle that it moves out of a jam. By default it does that after 300 s,
# so each such vehicle is charged as much again.
REMOVED_VEHICLE_S = 300.0
# Where there are no seeds to compare, the noise is known beforehand.
SAMPLING_NOISE = 0.02  # Of a delay that the traffic model predicts, as a share of it.
ROUNDING_NOISE_S = 1e-6  # Of the ideal model, which is exact.
IDEAL_FLEET_NOISE_S = 0.5  # Of SUMO's ideal fleet, which has no randomness but moves in steps.


@dataclass(frozen=True)
class PairedCosts:
    """What today's timing and a plan cost on each of the same seeds. Less is better."""

    today_s: tuple[float, ...]
    planned_s: tuple[float, ...]
    known_noise_s: float | None = None
    """For one pair that does not depend on a seed: the least difference that means anything."""

    @property
    def savings_s(self) -> list[float]:
        return [old - new for old, new in zip(self.today_s, self.planned_s, strict=True)]

    @property
    def gain(self) -> float:
        """The share of today's cost that the plan saves; negative if it costs more."""
        return fmean(self.savings_s) / max(abs(fmean(self.today_s)), 1e-9)

    @property
    def noise_s(self) -> float | None:
        """How large a mean saving chance alone may give. One random run cannot tell."""
        if self.known_noise_s is not None:
            return self.known_noise_s
        runs = len(self.today_s)
        if runs < 2:
            return None
        from scipy.special import stdtrit  # SciPy is slow to import.

        return float(stdtrit(runs - 1, CONFIDENCE)) * stdev(self.savings_s) / math.sqrt(runs)

    @property
    def finding(self) -> Finding:
        saving_s, noise_s = fmean(self.savings_s), self.noise_s
        if noise_s is None:
            return "too_few_runs"
        if saving_s > noise_s:
            return "better"
        if saving_s < -noise_s:
            return "worse"
        return "no_clear_difference"


def predicted_costs(
    today: Street, settings: Settings, before: Figures, after: Figures
) -> PairedCosts:
    """The costs of two plans as a model predicts them."""
    objective = Objective.of(today, settings)
    today_s, planned_s = objective.cost(before), objective.cost(after)
    noise_s = ROUNDING_NOISE_S if settings.model == "ideal" else SAMPLING_NOISE * abs(today_s)
    return PairedCosts((today_s,), (planned_s,), noise_s)


def measured_costs(today: Measurement, planned: Measurement, settings: Settings) -> PairedCosts:
    """The costs of two plans that ran in SUMO on the same seeds."""
    objective = Objective.of(today.street, settings)
    if settings.model == "ideal":
        today_s, planned_s = objective.cost(today.figures), objective.cost(planned.figures)
        return PairedCosts((today_s,), (planned_s,), IDEAL_FLEET_NOISE_S)

    # Both are divided by today's trips, or a plan would be judged by how many cars it lets in.
    car_trips = max(fmean(seed.car_trips for seed in today.seeds), 1.0)

    def vehicle_delay_s(seed: SeedTotals) -> float:
        return (seed.lost_s + REMOVED_VEHICLE_S * (seed.teleports + seed.collisions)) / car_trips

    def cost_s(seed: SeedTotals) -> float:
        return objective.weighted_delay_s(seed.bus_delay_s, vehicle_delay_s(seed))

    vehicles_alone = PairedCosts(
        tuple(map(vehicle_delay_s, today.seeds)), tuple(map(vehicle_delay_s, planned.seeds))
    )
    if vehicles_alone.gain < 0 and _must_not_harm_vehicles(planned, settings):
        return vehicles_alone
    return PairedCosts(tuple(map(cost_s, today.seeds)), tuple(map(cost_s, planned.seeds)))


def _must_not_harm_vehicles(planned: Measurement, settings: Settings) -> bool:
    """`retime` promises a plan under which the vehicles together lose no more than today.

    A user who sets `rho` has asked for another trade between buses and cars, and that wins.
    """
    solved_with = planned.plan.settings or settings
    return solved_with.retime and settings.per_person


def day_costs(periods: Sequence[PairedCosts], weights: Sequence[float]) -> PairedCosts:
    """The weighted costs of a day. The first runs of all periods make one day, the second another.

    A period that has more runs than the others leaves the rest unused.
    """
    days = zip(*(period.today_s for period in periods), strict=False)
    planned_days = zip(*(period.planned_s for period in periods), strict=False)
    noises_s = [period.known_noise_s for period in periods if period.known_noise_s is not None]
    return PairedCosts(
        today_s=tuple(fmean(day, weights) for day in days),
        planned_s=tuple(fmean(day, weights) for day in planned_days),
        known_noise_s=fmean(noises_s, weights) if len(noises_s) == len(periods) else None,
    )
