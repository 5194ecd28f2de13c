"""The verbs of the command line, for Python. Each imports its heavy parts when it is called."""

import time
from os import PathLike
from pathlib import Path
from typing import Any

from busband.data.corridor import Corridor
from busband.data.outcome import Outcome
from busband.data.plan import Plan
from busband.data.settings import Model, Settings
from busband.formats.corridor_file import load_corridor
from busband.formats.plan_file import load_plan
from busband.models import ideal
from busband.street import Street

CorridorLike = Corridor | str | PathLike[str]
PlanLike = Plan | str | PathLike[str] | None


def solve(corridor: CorridorLike, **options: Any) -> Plan:
    """Find a plan. The options are those of `busband solve`, with underscores for hyphens."""
    settings = Settings.checked(options)
    corridor = as_corridor(corridor)
    started = time.perf_counter()
    if settings.model == "ideal":
        from busband.optimize.ideal import optimize as optimize_ideal

        plan = optimize_ideal(corridor, settings)
    else:
        from busband.optimize.traffic import optimize as optimize_traffic

        plan = optimize_traffic(corridor, settings)
    assert plan.solver is not None
    record = plan.solver.replace(seconds=round(time.perf_counter() - started, 3))
    plan = plan.replace(settings=settings, solver=record)
    return plan.replace(predicted=evaluate(corridor, plan, model=settings.model).figures)


def evaluate(
    corridor: CorridorLike, plan: PlanLike = None, *, model: Model = "traffic", **scoring: Any
) -> Outcome:
    """Predict the figures of a plan, or of today's.

    `rho`, `alpha`, `bands` and `per_person` default to those that the plan was solved with.
    """
    street = street_of(corridor, plan)
    settings = _scoring(street.plan, model, **scoring)
    if model == "ideal":
        typed = plan is not None and street.plan.solver is None
        grace = ideal.PRINTED_GRACE_S if typed else ideal.EXACT_GRACE_S
        return ideal.predict(street, settings, grace)
    from busband.models.traffic import predict

    return predict(street, settings)


def simulate(
    corridor: CorridorLike,
    plan: PlanLike = None,
    *,
    model: Model = "traffic",
    seeds: int = 8,
    first_seed: int = 1,
    backend: str = "libsumo",
    threads: int | None = None,
    network: str | PathLike[str] | None = None,
    generated: bool = False,
    **scoring: Any,
) -> Outcome:
    """Replay a plan, or today's, in SUMO with the fleet named by `model`.

    `backend` is libsumo, traci or gui. `network` reuses a network generated for this corridor.
    The traffic fleet of a corridor imported from SUMO is the user's own scenario, unless
    `generated` is set.
    """
    from busband.sumo.replay.replay import ReplayOptions, replay

    street = street_of(corridor, plan)
    options = ReplayOptions.checked(
        {
            "seeds": seeds,
            "first_seed": first_seed,
            "backend": backend,
            "threads": threads,
            "network": network and Path(network),
            "generated": generated,
        }
    )
    return replay(street, _scoring(street.plan, model, **scoring), options)


def as_corridor(corridor: CorridorLike) -> Corridor:
    return corridor if isinstance(corridor, Corridor) else load_corridor(corridor)


def street_of(corridor: CorridorLike, plan: PlanLike) -> Street:
    corridor = as_corridor(corridor)
    if plan is None or isinstance(plan, Plan):
        return Street.of(corridor, plan)
    loaded = load_plan(plan)
    loaded.check_fits(corridor, str(plan))
    return Street.of(corridor, loaded)


def _scoring(
    plan: Plan,
    model: Model,
    *,
    rho: float | None = None,
    alpha: float | None = None,
    bands: str | None = None,
    per_person: bool | None = None,
) -> Settings:
    kept = plan.settings or Settings()
    if per_person is None:
        per_person = kept.per_person and model == "traffic" and rho is None
    return Settings.checked(
        {
            "model": model,
            "rho": kept.rho if rho is None else rho,
            "alpha": kept.alpha if alpha is None else alpha,
            "bands": bands or kept.bands,
            "per_person": per_person,
        }
    )
