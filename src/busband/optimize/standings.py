"""The plans that have raced in SUMO, ranked by what they save against today's timing."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean

from busband.data.plan import Plan
from busband.data.settings import Settings
from busband.optimize.measurement import Measurement
from busband.optimize.paired import PairedCosts, measured_costs, weighted_costs


@dataclass
class Standings:
    """All of these measurements are on the same seeds."""

    today: Measurement
    settings: Settings
    jam_penalty: float
    rivals: list[Measurement] = field(default_factory=list)
    """The plans that challenge today's, in the order in which they raced."""

    def has_raced(self, plan: Plan) -> bool:
        return any(plan == measurement.plan for measurement in (self.today, *self.rivals))

    def costs(self, rival: Measurement) -> PairedCosts:
        return measured_costs(self.today, rival, self.settings)

    def gain(self, rival: Measurement) -> float:
        """The share of today's cost that a plan saves."""
        return self.costs(rival).gain

    @property
    def ranked(self) -> list[Measurement]:
        """The rivals, best first."""
        return sorted(self.rivals, key=lambda rival: -self.merit(rival, self.gain(rival)))

    @property
    def leader(self) -> Measurement | None:
        """The best rival, even if it loses to today's timing. None until one has raced."""
        return self.ranked[0] if self.rivals else None

    def best_with_today(self, count: int) -> list[Measurement]:
        """The measurements with the largest gains, best first. Today's has a gain of zero."""
        return sorted([self.today, *self.rivals], key=self.gain, reverse=True)[:count]

    def merit(self, measurement: Measurement, gain: float) -> float:
        """A gain, marked down by the share of the runs in which SUMO had to clear a jam."""
        jammed_share = fmean(run.teleports > 0 for run in measurement.runs)
        return gain - self.jam_penalty * jammed_share * abs(gain)

    def run_off_winner(
        self, finalists: Sequence[Measurement], again: Sequence[Measurement]
    ) -> Measurement:
        """The best of the finalists over their race and their runs `again` on more seeds.

        Today's timing does not run again. So on the new seeds each finalist is set against the
        first, and that one against today as it was in the race.
        """
        first_cost_share = 1 - self.gain(finalists[0])
        merits = []
        for raced, repeated in zip(finalists, again, strict=True):
            against_first = weighted_costs(again[0], repeated, self.settings).gain
            repeated_gain = 1 - first_cost_share * (1 - against_first)
            both = [self.merit(raced, self.gain(raced)), self.merit(repeated, repeated_gain)]
            merits.append(fmean(both, weights=[len(raced.runs), len(repeated.runs)]))
        return finalists[merits.index(max(merits))]
