"""Corridor and plan in, predicted figures out: no solver, no SUMO, no files."""

from dataclasses import replace

from busband.data.corridor import Corridor
from busband.data.outcome import Outcome
from busband.data.plan import Plan
from busband.data.settings import Scoring
from busband.models import ideal
from busband.street import Street

NO_PRIORITY = "The ideal model leaves the plan's signal priority out."


def predict(corridor: Corridor, plan: Plan | None, scoring: Scoring) -> Outcome:
    """The figures of a plan, or of today's, by the model that `scoring` names."""
    street = Street.of(corridor, plan)
    if scoring.model == "traffic":
        from busband.models import traffic  # Numba is slow to import, so it waits until now.

        return traffic.predict(street, scoring)

    was_typed_in = plan is not None and plan.solver is None
    grace_s = ideal.PRINTED_GRACE_S if was_typed_in else ideal.EXACT_GRACE_S
    outcome = ideal.predict(street, scoring, grace_s)
    if not street.has_priority:
        return outcome
    warnings = (*outcome.figures.warnings, NO_PRIORITY)
    return replace(outcome, figures=outcome.figures.replace(warnings=warnings))
