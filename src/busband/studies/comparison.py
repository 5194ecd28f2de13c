"""One plan beside today's timing: what the terminal, the page and the timing sheet all show."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from busband.data.corridor import Corridor
from busband.data.outcome import Figures
from busband.data.plan import Plan, Verdict
from busband.data.settings import ReplayOptions, Settings, scoring_of
from busband.models import predict
from busband.optimize import baseline_plan
from busband.optimize.measurement import Measurement
from busband.optimize.paired import measured_costs
from busband.optimize.verdicts import measured_verdict, predicted_verdict
from busband.street import Street
from busband.street.move_gain import MoveGain

if TYPE_CHECKING:
    from busband.models.traffic.equipment import Equipped

MOST_SEEDS = 8
LIGHT_LOAD = 5000  # vehicle-kilometres an hour on the artery, up to which all seeds are run


@dataclass(frozen=True)
class Comparison:
    """`streets` are today's and the plan's, or only today's. The figures are in that order."""

    streets: tuple[Street, ...]
    settings: Settings
    predicted: tuple[Figures, ...]
    measured: tuple[Figures, ...] = ()
    verdict: Verdict | None = None

    @property
    def corridor(self) -> Corridor:
        return self.streets[0].corridor

    @property
    def plan(self) -> Plan:
        return self.streets[-1].plan

    @cached_property
    def moves(self) -> list[MoveGain]:
        if self.settings.model == "traffic":
            from busband.models.traffic.stop_moves import move_gains

            return move_gains(self.streets[-1], self.settings)
        from busband.models.ideal import move_gains as ideal_gains

        return ideal_gains(self.streets[-1], self.settings)

    @cached_property
    def equipment(self) -> list["Equipped"]:
        """The signals with priority, most useful first."""
        if not self.streets[-1].has_priority:
            return []
        from busband.models.traffic.equipment import equipment_order

        return equipment_order(self.streets[-1], self.settings)

    @property
    def unmet(self) -> tuple[str, ...]:
        return self.plan.solver.unmet if self.plan.solver else ()

    @property
    def warnings(self) -> list[str]:
        """About the plan, other than `unmet`."""
        notes = self.plan.solver.notes if self.plan.solver else ()
        figures = (*self.predicted[-1:], *self.measured[-1:])
        found = (*(warning for own in figures for warning in own.warnings), *notes)
        return [warning for warning in dict.fromkeys(found) if warning not in self.unmet]


def streets_of(
    corridor: Corridor, plan: Plan | None, settings: Settings | None = None
) -> tuple[Street, ...]:
    if plan is None:
        return (Street.of(corridor),)
    baseline = baseline_plan(corridor, plan, settings or Settings())
    return Street.of(corridor, baseline), Street.of(corridor, plan)


def fitting_seeds(corridor: Corridor, fewest: int = 3) -> int:
    """SUMO's time grows with the traffic, so a long and busy corridor gets fewer runs."""
    load = Street.of(corridor).load_vkm
    return max(round(MOST_SEEDS * LIGHT_LOAD / max(load, LIGHT_LOAD)), fewest)


def predicted(corridor: Corridor, plan: Plan | None, settings: Settings) -> Comparison:
    """By the model alone."""
    streets = streets_of(corridor, plan, settings)
    plans = [streets[0].plan if plan and corridor.timing_assumed else None, plan][: len(streets)]
    figures = tuple(predict(corridor, each, settings).figures for each in plans)
    verdict = predicted_verdict(streets[0], settings, *figures) if plan else None
    return Comparison(streets, settings, figures, verdict=verdict)


def recorded(corridor: Corridor, plan: Plan | None, settings: Settings) -> Comparison:
    """With what SUMO said as the plan was solved, unless the corridor has changed since."""
    found = predicted(corridor, plan, settings)
    if plan is None or plan.verdict is None or plan.predicted != found.predicted[-1]:
        return found
    if today := plan.verdict.today:
        return replace(
            found, measured=(today, plan.verdict.measured or today), verdict=plan.verdict
        )
    return replace(found, verdict=plan.verdict)


def measured(
    corridor: Corridor, plan: Plan | None, settings: Settings, options: ReplayOptions
) -> Comparison:
    """Both timings run in SUMO on the same seeds."""
    from busband.sumo.replay.replay import replay

    found = predicted(corridor, plan, settings)
    runs = [Measurement.of(s, replay(s, settings, options)) for s in found.streets]
    figures = tuple(run.figures for run in runs)
    return replace(
        found,
        measured=figures,
        verdict=measured_verdict(
            corridor, runs[0].figures, runs[1].figures, measured_costs(runs[0], runs[1], settings)
        )
        if plan
        else None,
    )


def in_traffic(corridor: Corridor, plan: Plan | None, options: ReplayOptions | None) -> Comparison:
    """Whichever model the plan was solved with. Without `options`, SUMO is left out."""
    scoring = scoring_of(plan.settings if plan else None, "traffic")
    return (
        measured(corridor, plan, scoring, options)
        if options
        else predicted(corridor, plan, scoring)
    )
