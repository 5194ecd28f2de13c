"""One stop layout for a whole day, and a timing for each of its periods."""

import time
from collections.abc import Sequence
from dataclasses import replace

from busband.data.day import Day, DayRecord
from busband.data.plan import Plan, Verdict
from busband.data.settings import Settings
from busband.optimize import baseline_plan, finished, search_plan, with_cycles
from busband.optimize.levers import cycles_of, levers_of
from busband.optimize.verdicts import baseline_of
from busband.street import Street
from busband.street.objectives import people_per_hour, weighted_delay_s

MODEL_SHARE = 0.3  # of a time limit, for choosing the layout that SUMO is to confirm


def find_plans(day: Day, settings: Settings) -> list[Plan]:
    """A plan for each period. All have the same stops."""
    started, own = time.perf_counter(), [with_cycles(period.corridor, settings) for period in day]
    plans, bound = _search(day, own)
    seconds = time.perf_counter() - started
    plans = [
        finished(p.corridor, s, plan, seconds) for p, s, plan in zip(day, own, plans, strict=True)
    ]
    keys = {"periods": [p.name for p in day], "hours": [p.hours for p in day], "bound": bound}
    keys |= {"starts_s": [p.start_s for p in day], "objective": day_objective(day, plans)}
    records = (DayRecord.checked(keys | {"period": period.name}) for period in day)
    return [plan.replace(day=record) for plan, record in zip(plans, records, strict=True)]


def _search(day: Day, own: list[Settings]) -> tuple[list[Plan], float | None]:
    """The plans, and any bound. Like the stops, the equipment for priority serves the whole day."""
    settings, weights = own[0], weights_of(day, own[0])
    if settings.priority:
        from busband.optimize.equipping import with_chosen_signals

        chosen = with_chosen_signals([period.corridor for period in day], own, weights)
        day = tuple(replace(p, corridor=row[0]) for p, row in zip(day, chosen, strict=True))
        own = [row[1] for row in chosen]
    if not has_free_stops(day, settings):
        rows = zip(day, own, strict=True)
        return [search_plan(p.corridor, _share(s, 1 / len(day))) for p, s in rows], None
    if settings.model == "ideal":
        from busband.optimize.day import ideal

        return ideal.best_day(day, settings)
    from busband.optimize.day import traffic

    share = MODEL_SHARE if settings.confirm else 1
    plans = traffic.best_day(day, [_share(each, share) for each in own], weights)
    return _confirmed(day, own, plans[0]) if settings.confirm else plans, None


def has_free_stops(day: Day, settings: Settings) -> bool:
    """Raises the InputError of any period that cannot be solved as asked."""
    own = ((period.corridor, with_cycles(period.corridor, settings)) for period in day)
    return bool([spot for c, s in own for spot in levers_of(c, s, cycles_of(c, s)[0][0]).stops])


def weights_of(day: Day, settings: Settings) -> list[float]:
    """Each period's share of the hours or, for the delay of a person, of the people."""
    sizes = [
        period.hours * (sum(people_per_hour(Street.of(period.corridor))) or 1.0)
        if settings.per_person
        else period.hours
        for period in day
    ]
    return [size / sum(sizes) for size in sizes]


def day_objective(day: Day, plans: Sequence[Plan]) -> float:
    """The predicted objectives, summed over the hours."""
    values = (plan.predicted.objective if plan.predicted else None for plan in plans)
    return sum(period.hours * (value or 0.0) for period, value in zip(day, values, strict=True))


def _share(settings: Settings, share: float) -> Settings:
    return settings.replace(time_limit=settings.time_limit and share * settings.time_limit)


def _confirmed(day: Day, own: list[Settings], layout: Plan) -> list[Plan]:
    """Stops move for all periods or for none, so a period may lose if the day gains."""
    share, rows = (1 - MODEL_SHARE) / len(day), list(zip(day, own, strict=True))
    plans = [search_plan(p.corridor, _share(s, share), layout) for p, s in rows]
    verdicts = [plan.verdict for plan in plans if plan.verdict and plan.verdict.measured]
    if not layout.moves(day[0].corridor) or len(verdicts) < len(day):
        return plans
    gain = 0.0
    for (period, settings), weight, verdict in zip(
        rows, weights_of(day, own[0]), verdicts, strict=True
    ):
        street, runs = Street.of(period.corridor), filter(None, (verdict.today, verdict.measured))
        before, after = (weighted_delay_s(street, settings, figures) for figures in runs)
        gain += weight * (before - after)
    if gain > 0 and any(verdict.status == "better" for verdict in verdicts):
        return plans
    kept = []
    for (period, settings), plan, verdict in zip(rows, plans, verdicts, strict=True):
        text = f"Keep {baseline_of(period.corridor)}: in SUMO, no plan beat it over the whole day."
        verdict = Verdict(status="today", text=text, seeds=verdict.seeds, today=verdict.today)
        today = baseline_plan(period.corridor, plan, settings) or Plan.today(period.corridor)
        kept.append(today.replace(solver=plan.solver, verdict=verdict, baseline=plan.baseline))
    return kept
