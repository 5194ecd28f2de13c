"""Corridor in, plan out."""

import time

from busband.data.corridor import Corridor
from busband.data.plan import Plan
from busband.data.settings import Settings
from busband.models import predict


def find_plan(corridor: Corridor, settings: Settings) -> Plan:
    """The best plan found for the model that `settings` names, with its predicted figures."""
    started = time.perf_counter()
    if settings.model == "ideal":
        from busband.optimize.ideal import optimize
    else:
        from busband.optimize.traffic import optimize
    plan = optimize(corridor, settings)
    assert plan.solver is not None
    record = plan.solver.replace(seconds=round(time.perf_counter() - started, 3))
    plan = plan.replace(settings=settings, solver=record)
    return plan.replace(predicted=predict(corridor, plan, settings).figures)
