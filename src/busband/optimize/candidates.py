"""The search of one round of a confirmation, on a model that is corrected to SUMO's results."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.plan import Plan
from busband.data.settings import Settings
from busband.models.traffic.correction import fit_loads
from busband.models.traffic.tables.records import Floats
from busband.optimize.parameters import ConfirmParameters
from busband.optimize.standings import Standings
from busband.optimize.stopping import StoppingRule
from busband.optimize.traffic.cycles import allowed_cycles
from busband.optimize.traffic.parameters import SearchParameters
from busband.optimize.traffic.planner import Planner
from busband.optimize.work import RATES


@dataclass(frozen=True)
class CandidateSearch:
    corridor: Corridor
    settings: Settings
    parameters: ConfirmParameters
    layout: Plan | None = None
    """A plan whose stops every candidate has to have."""

    def __call__(
        self, round_index: int, standings: Standings | None, rule: StoppingRule
    ) -> list[Plan]:
        """Plans that are worth a race, most promising first. Each round has a seed of its own."""
        settings = self.settings.replace(seed=(self.settings.seed + round_index) % 2**31)
        limit = rule.limit
        loads = self._corrected_loads(standings, rule) if standings else None
        leader = standings.leader if standings else None
        turn = round_index - self.parameters.sweeping_rounds
        if turn < 0 or settings.cycle is None or leader is None:
            return self._best_plans(settings, loads, rule.part(limit))

        # The model has had its say on the cycle. Now those near SUMO's favourite are tried.
        allowed = [cycle_s for cycle_s in allowed_cycles(self.corridor, settings)[0] if cycle_s]
        factors = self.parameters.cycle_factors[turn % len(self.parameters.cycle_factors)]
        cycles = cycles_near(leader.street.cycle_s, factors, allowed)
        if limit is not None:
            # Each cycle gets what it would have got after a sweep, and the rest is saved.
            limit *= (1 - SearchParameters().sweep_share) / len(cycles)
        plans = []
        for cycle_s in cycles:
            with suppress(InputError):  # The minimum band may not fit this cycle.
                plans += self._best_plans(settings.replace(cycle=cycle_s), loads, rule.part(limit))
        return plans

    def _corrected_loads(self, standings: Standings, rule: StoppingRule) -> Floats:
        """A factor for each link, with which the model gives SUMO's delays for the best plans."""
        best = standings.best_with_today(self.parameters.fitted_plans)
        rule.charge(RATES.fitting_signal * len(best) * len(self.corridor.intersections))
        return fit_loads([(measured.street, measured.approach_delays_s) for measured in best])

    def _best_plans(
        self, settings: Settings, loads: Floats | None, rule: StoppingRule
    ) -> list[Plan]:
        return Planner(self.corridor, settings, rule, loads, self.layout).best_plans()


def cycles_near(cycle_s: float, factors: Sequence[float], allowed: Sequence[float]) -> list[float]:
    """The allowed cycle that is nearest to each multiple of `cycle_s`, without repeats."""
    nearest = [min(allowed, key=lambda other: abs(other - factor * cycle_s)) for factor in factors]
    return list(dict.fromkeys(nearest))
