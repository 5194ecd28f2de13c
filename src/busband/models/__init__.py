"""Corridor and plan in, predicted figures out: no solver, no SUMO, no files."""

from busband.data.corridor import Corridor
from busband.data.outcome import Outcome
from busband.data.plan import Plan
from busband.data.settings import Scoring
from busband.models import ideal
from busband.street import Street


def predict(corridor: Corridor, plan: Plan | None, scoring: Scoring) -> Outcome:
    """The figures of a plan, or of today's, by the model that `scoring` names."""
    street = Street.of(corridor, plan)
    if scoring.model == "ideal":
        typed = plan is not None and plan.solver is None
        grace = ideal.PRINTED_GRACE_S if typed else ideal.EXACT_GRACE_S
        return ideal.predict(street, scoring, grace)
    from busband.models import traffic  # Numba is slow to import

    return traffic.predict(street, scoring)
