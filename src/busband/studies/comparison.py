"""One plan beside today's timing: what the terminal, the page and the timing sheet all show."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from busband.data.corridor import Corridor
from busband.data.outcome import Figures
from busband.data.plan import Plan, Verdict
from busband.data.settings import ReplayOptions, Settings, scoring_of
from busband.models import ideal, predict
from busband.optimize import baseline_plan
from busband.optimize.measurement import Measurement
from busband.optimize.paired import PairedCosts, measured_costs
from busband.optimize.verdicts import measured_verdict, predicted_verdict
from busband.street import Street
from busband.street.move_gain import MoveGain

if TYPE_CHECKING:
    from busband.models.traffic.equipment import Equipped

MOST_SEEDS = 8
FEWEST_SEEDS = 3
LIGHT_LOAD_VKM = 5000  # Up to so many vehicle-kilometres an hour on the artery, all seeds are run.


@dataclass(frozen=True)
class Comparison:
    """`streets` are today's and the plan's, or only today's. The figures are in the same order."""

    streets: tuple[Street, ...]
    settings: Settings
    predicted: tuple[Figures, ...]
    measured: tuple[Figures, ...] = ()
    verdict: Verdict | None = None
    costs: PairedCosts | None = None
    """What the verdict rests on, if SUMO was run for this comparison."""

    @property
    def corridor(self) -> Corridor:
        return self.streets[0].corridor

    @property
    def plan(self) -> Plan:
        return self.streets[-1].plan

    @cached_property
    def moves(self) -> list[MoveGain]:
        """What each of the plan's stop moves earns."""
        if self.settings.model == "ideal":
            return ideal.move_gains(self.streets[-1], self.settings)
        from busband.models.traffic.stop_moves import move_gains

        return move_gains(self.streets[-1], self.settings)

    @cached_property
    def equipment(self) -> list["Equipped"]:
        """The signals with priority, most useful first."""
        if not self.streets[-1].has_priority:
            return []
        from busband.models.traffic.equipment import equipment_order

        return equipment_order(self.streets[-1], self.settings)

    @property
    def unmet(self) -> tuple[str, ...]:
        """The ways in which the plan is not what was asked for."""
        return self.plan.solver.unmet if self.plan.solver else ()

    @property
    def warnings(self) -> list[str]:
        """Everything else that the model, SUMO and the search have to say of the plan, once."""
        warnings = list(self.predicted[-1].warnings)
        if self.measured:
            warnings += self.measured[-1].warnings
        if self.plan.solver:
            warnings += self.plan.solver.notes
        return [warning for warning in dict.fromkeys(warnings) if warning not in self.unmet]


def streets_of(
    corridor: Corridor, plan: Plan | None, settings: Settings | None = None
) -> tuple[Street, ...]:
    """The street today, and under the plan if there is one."""
    if plan is None:
        return (Street.of(corridor),)
    baseline = baseline_plan(corridor, plan, settings or Settings())
    return Street.of(corridor, baseline), Street.of(corridor, plan)


def fitting_seeds(corridor: Corridor) -> int:
    """SUMO's time grows with the traffic, so a long and busy corridor gets fewer runs."""
    load_vkm = max(Street.of(corridor).load_vkm, LIGHT_LOAD_VKM)
    return max(round(MOST_SEEDS * LIGHT_LOAD_VKM / load_vkm), FEWEST_SEEDS)


def predicted(corridor: Corridor, plan: Plan | None, settings: Settings) -> Comparison:
    """The comparison by the model alone."""
    streets = streets_of(corridor, plan, settings)
    if plan is None:
        return Comparison(streets, settings, (predict(corridor, None, settings).figures,))
    baseline = streets[0].plan if corridor.timing_assumed else None
    before = predict(corridor, baseline, settings).figures
    after = predict(corridor, plan, settings).figures
    verdict = predicted_verdict(streets[0], settings, before, after)
    return Comparison(streets, settings, (before, after), verdict=verdict)


def recorded(corridor: Corridor, plan: Plan | None, settings: Settings) -> Comparison:
    """The comparison with what SUMO said as the plan was solved, if that still applies.

    It no longer does once the plan or the corridor has changed, which the prediction shows.
    """
    comparison = predicted(corridor, plan, settings)
    if plan is None or plan.verdict is None or plan.predicted is None:
        return comparison
    # A later release may word a warning differently, which changes nothing about the plan.
    if plan.predicted.replace(warnings=()) != comparison.predicted[-1].replace(warnings=()):
        return comparison
    today = plan.verdict.today
    figures = () if today is None else (today, plan.verdict.measured or today)
    return replace(comparison, measured=figures, verdict=plan.verdict)


def measured(
    corridor: Corridor, plan: Plan | None, settings: Settings, options: ReplayOptions
) -> Comparison:
    """The comparison once both timings have run in SUMO on the same seeds."""
    from busband.sumo.replay.replay import replay

    comparison = predicted(corridor, plan, settings)
    runs = [
        Measurement.of(street, replay(street, settings, options)) for street in comparison.streets
    ]
    if plan is None:
        return replace(comparison, measured=(runs[0].figures,))
    return with_measurements(comparison, runs[0], runs[1])


def with_measurements(
    comparison: Comparison, today: Measurement, planned: Measurement
) -> Comparison:
    """The comparison with SUMO's figures, and with its verdict in place of the model's."""
    costs = measured_costs(today, planned, comparison.settings)
    verdict = measured_verdict(comparison.corridor, today.figures, planned.figures, costs)
    return replace(
        comparison, measured=(today.figures, planned.figures), verdict=verdict, costs=costs
    )


def in_traffic(corridor: Corridor, plan: Plan | None, options: ReplayOptions | None) -> Comparison:
    """The comparison in traffic, whichever model solved the plan. SUMO runs only with `options`."""
    scoring = scoring_of(plan.settings if plan else None, "traffic")
    if options is None:
        return predicted(corridor, plan, scoring)
    return measured(corridor, plan, scoring, options)
