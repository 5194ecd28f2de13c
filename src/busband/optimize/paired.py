"""Whether a plan is better than today's: the one comparison behind every verdict.

Both plans meet the same traffic, seed by seed, so the differences of their costs vary far less than
the costs themselves. The race, the final test, the study, the day and the report all decide here.

Whether a single figure, such as the bus delay, has changed enough to be pointed out is another
question, which `verdicts.differs` answers from that figure's own 95% interval.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import Literal

from busband.data.outcome import Figures
from busband.data.settings import Settings
from busband.optimize.measurement import Measurement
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
    """The costs by which a plan is judged against today's timing, from the same seeds of SUMO.

    They are the weighted costs. But if a retimed plan makes the vehicles lose more than today,
    they are the vehicles' delays alone, so that the plan loses whatever it gives the buses.
    """
    if settings.model == "ideal":
        objective = Objective.of(today.street, settings)
        today_s, planned_s = objective.cost(today.figures), objective.cost(planned.figures)
        return PairedCosts((today_s,), (planned_s,), IDEAL_FLEET_NOISE_S)
    vehicles_alone = PairedCosts(_vehicle_delays_s(today, today), _vehicle_delays_s(planned, today))
    if vehicles_alone.gain < 0 and _must_not_harm_vehicles(planned, settings):
        return vehicles_alone
    return weighted_costs(today, planned, settings)


def weighted_costs(first: Measurement, second: Measurement, settings: Settings) -> PairedCosts:
    """What any two plans cost under the traffic objective, on the same seeds of SUMO."""
    objective = Objective.of(first.street, settings)

    def costs_s(measurement: Measurement) -> tuple[float, ...]:
        delays_s = zip(measurement.runs, _vehicle_delays_s(measurement, first), strict=True)
        return tuple(
            objective.weighted_delay_s(run.bus_delay_s, delay_s) for run, delay_s in delays_s
        )

    return PairedCosts(costs_s(first), costs_s(second))


def _vehicle_delays_s(measurement: Measurement, reference: Measurement) -> tuple[float, ...]:
    """For each run, the time that all vehicles lost for each car trip of the `reference`.

    With its own trips, a plan would be judged by how many cars it lets in.
    """
    car_trips = max(fmean(run.car_trips for run in reference.runs), 1.0)
    return tuple(
        (run.lost_s + REMOVED_VEHICLE_S * (run.teleports + run.collisions)) / car_trips
        for run in measurement.runs
    )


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
