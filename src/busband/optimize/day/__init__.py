"""One stop layout for a whole day, and a timing for each of its periods."""

import time
from collections.abc import Sequence
from dataclasses import replace

from busband.data.day import Day, DayRecord
from busband.data.plan import Plan, Verdict
from busband.data.settings import Settings
from busband.optimize import (
    completed,
    confirmed_plan,
    search_plan,
    with_cycle_range,
    with_time_share,
)
from busband.optimize.levers import Spot, cycles_of, levers_of
from busband.optimize.paired import day_costs
from busband.optimize.parameters import SHARES
from busband.optimize.verdicts import baseline_of
from busband.street import Street
from busband.street.travellers import Travellers


def find_plans(day: Day, settings: Settings) -> list[Plan]:
    """A plan for each period, with its figures and verdict. All have the same stops."""
    started = time.perf_counter()
    by_period = [with_cycle_range(period.corridor, settings) for period in day]
    decisions, bound = _search(day, by_period)
    seconds = time.perf_counter() - started
    plans = [
        completed(period.corridor, period_settings, plan, seconds)
        for period, period_settings, plan in zip(day, by_period, decisions, strict=True)
    ]
    record = {
        "periods": [period.name for period in day],
        "hours": [period.hours for period in day],
        "starts_s": [period.start_s for period in day],
        "objective": day_objective(day, plans),
        "bound": bound,
    }
    return [
        plan.replace(day=DayRecord.checked(record | {"period": period.name}))
        for period, plan in zip(day, plans, strict=True)
    ]


def has_free_stops(day: Day, settings: Settings) -> bool:
    """Whether any stop may move. Raises the InputError of a period that cannot be solved."""
    free_stops: list[Spot] = []
    for period in day:
        period_settings = with_cycle_range(period.corridor, settings)
        cycles, _ = cycles_of(period.corridor, period_settings)
        free_stops += levers_of(period.corridor, period_settings, cycles[0]).stops
    return bool(free_stops)


def weights_of(day: Day, settings: Settings) -> list[float]:
    """Each period's share of the day's hours or, for the delay of a person, of its people."""
    sizes = []
    for period in day:
        people_ph = Travellers.of(Street.of(period.corridor)).people_ph
        counts_people = settings.per_person and people_ph > 0
        sizes.append(period.hours * people_ph if counts_people else period.hours)
    return [size / sum(sizes) for size in sizes]


def day_objective(day: Day, plans: Sequence[Plan]) -> float:
    """The predicted objectives, summed over the hours."""
    return sum(
        period.hours * (plan.predicted.objective or 0.0)
        for period, plan in zip(day, plans, strict=True)
        if plan.predicted
    )


def _search(day: Day, by_period: list[Settings]) -> tuple[list[Plan], float | None]:
    """Each period's decisions, and under the ideal model a bound on the day's objective."""
    settings = by_period[0]
    weights = weights_of(day, settings)
    if settings.priority:
        day, by_period = _with_chosen_equipment(day, by_period, weights)
    if not has_free_stops(day, settings):
        plans = [
            search_plan(period.corridor, with_time_share(period_settings, 1 / len(day)))
            for period, period_settings in zip(day, by_period, strict=True)
        ]
        return plans, None
    if settings.model == "ideal":
        from busband.optimize.day import ideal

        return ideal.best_day(day, settings)
    from busband.optimize.day import traffic

    if not settings.confirm:
        return traffic.best_day(day, by_period, weights), None
    for_layout = [with_time_share(each, SHARES.day_layout) for each in by_period]
    layout = traffic.best_day(day, for_layout, weights)[0]
    return _confirmed(day, by_period, weights, layout), None


def _with_chosen_equipment(
    day: Day, by_period: list[Settings], weights: Sequence[float]
) -> tuple[Day, list[Settings]]:
    """Like a stop, the equipment for priority is built once and serves every period."""
    from busband.optimize.equipping import with_chosen_signals

    problems = with_chosen_signals([period.corridor for period in day], by_period, weights)
    periods = tuple(
        replace(period, corridor=corridor)
        for period, (corridor, _) in zip(day, problems, strict=True)
    )
    return periods, [settings for _, settings in problems]


def _confirmed(
    day: Day, by_period: list[Settings], weights: Sequence[float], layout: Plan
) -> list[Plan]:
    """Each period, timed for the stops of `layout` and confirmed in SUMO.

    Stops move for all periods or for none. So one period may lose, as long as the day gains.
    """
    time_share = (1 - SHARES.day_layout) / len(day)
    confirmations = [
        confirmed_plan(period.corridor, with_time_share(settings, time_share), layout)
        for period, settings in zip(day, by_period, strict=True)
    ]
    plans = [confirmation.plan for confirmation in confirmations]
    costs = [confirmation.costs for confirmation in confirmations if confirmation.costs]
    has_moves = bool(layout.moves(day[0].corridor))
    if not has_moves or len(costs) < len(day) or day_costs(costs, weights).finding == "better":
        return plans

    kept = []
    for period, plan in zip(day, plans, strict=True):
        assert plan.verdict is not None
        text = f"Keep {baseline_of(period.corridor)}: in SUMO, no plan beat it over the whole day."
        verdict = Verdict(
            status="today", text=text, seeds=plan.verdict.seeds, today=plan.verdict.today
        )
        today = plan.baseline or Plan.today(period.corridor)
        kept.append(today.replace(solver=plan.solver, verdict=verdict, baseline=plan.baseline))
    return kept
