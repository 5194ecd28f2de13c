"""Corridor in, plan out."""

import time

from busband.data.corridor import Corridor
from busband.data.outcome import Figures
from busband.data.plan import Plan, Verdict
from busband.data.settings import Settings
from busband.models import predict
from busband.optimize.levers import sensible_cycles

WORSE = 1.02  # a prediction this far above today's is beyond the noise of sampling


def find_plan(corridor: Corridor, settings: Settings) -> Plan:
    """The best plan found for the model that `settings` names, with its predicted figures."""
    started = time.perf_counter()
    if settings.retime and settings.cycle is None:
        settings = settings.replace(cycle=sensible_cycles(corridor))
    if settings.model == "ideal":
        from busband.optimize.ideal import optimize
    elif settings.confirm:
        from busband.optimize.confirm import confirm as optimize
    else:
        from busband.optimize.traffic import optimize
    plan = optimize(corridor, settings)
    assert plan.solver is not None
    record = plan.solver.replace(seconds=round(time.perf_counter() - started, 3))
    plan = plan.replace(settings=settings, solver=record)
    predicted = predict(corridor, plan, settings).figures
    verdict = plan.verdict or _unconfirmed(corridor, settings, predicted)
    return plan.replace(predicted=predicted, verdict=verdict)


def _unconfirmed(corridor: Corridor, settings: Settings, predicted: Figures) -> Verdict:
    text = "Not confirmed in SUMO, so it may be worse than today's timing."
    if settings.model == "traffic":
        today = predict(corridor, None, settings).figures
        if (predicted.person_delay_s or 0.0) > WORSE * (today.person_delay_s or 0.0):
            text = "Not confirmed in SUMO, and predicted to delay people more than today's timing."
        text += " Solve with --confirm to find out."
    return Verdict(status="unconfirmed", text=text)
