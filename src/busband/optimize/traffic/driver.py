"""From corridor and settings to the best plan found."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.plan import Plan, SolverRecord
from busband.data.settings import Settings
from busband.models.traffic import predict
from busband.models.traffic.arrays import Floats
from busband.models.traffic.network import choices_of
from busband.models.traffic.stop_moves import AFTER, move_gains
from busband.optimize.levers import Spot
from busband.optimize.traffic.budget import ThreadedBudget
from busband.optimize.traffic.cycles import allowed_cycles, close_in, sweep_size
from busband.optimize.traffic.search import EXPLORE, ROUNDS, Search, work_of
from busband.optimize.traffic.space import choices_from, plan_of
from busband.street import Street
from busband.street.objectives import mean_gain

SWEEP = (replace(EXPLORE, chains=8), replace(ROUNDS[1], chains=2, steps=50))
FINALISTS = 2
CEILING_NOISE = 1.02  # the search and the prediction draw different cars


def optimize(corridor: Corridor, settings: Settings, layout: Plan | None = None) -> Plan:
    """The status is always `feasible`: a sampled search proves nothing."""
    budget = ThreadedBudget(settings)
    with budget.interruptible():
        plan = best_plans(corridor, settings, budget, layout=layout)[0]
    return with_notes(corridor, settings, plan, budget.interrupted)


def best_plans(
    corridor: Corridor,
    settings: Settings,
    budget: ThreadedBudget,
    loads: Floats | None = None,
    layout: Plan | None = None,
) -> list[Plan]:
    """The best plan at each of the best cycles, best first.

    `loads` correct the model's links. With a `layout`, the stops are those of that plan.
    """
    work = work_of(ROUNDS) * (FINALISTS if settings.cycle else 1)
    searches, notes = first_searches(corridor, settings, budget, work, loads, layout)
    searches = searches[:FINALISTS]
    for done, search in enumerate(searches):
        search.run(ROUNDS, 1 / (len(searches) - done))
    budget.finish()
    plans = planned(sorted(searches, key=lambda search: search.best_cost), notes)
    if not len(searches[0].space.stops):
        return plans
    return [without_needless_moves([corridor], settings, [plan], [1.0])[0] for plan in plans]


def first_searches(
    corridor: Corridor,
    settings: Settings,
    budget: ThreadedBudget,
    later_work: float,
    loads: Floats | None = None,
    layout: Plan | None = None,
) -> tuple[list[Search], list[str]]:
    """A search for each cycle that was tried, best first, and notes on the cycles left out."""
    cycles, notes = allowed_cycles(corridor, settings)
    start = partial(_start, corridor, settings, budget=budget, loads=loads, layout=layout)
    sweeps = (len(cycles) > 1) * sweep_size(len(cycles)) * SWEEP
    budget.expect(later_work + work_of(sweeps))
    return _sweep(corridor, cycles, start, budget) if sweeps else [start(cycles[0])], notes


def planned(searches: Sequence[Search], notes: Sequence[str]) -> list[Plan]:
    """The best plan of each search that has the minimum band."""
    if not searches[0].has_band(searches[0].best):
        least = searches[0].settings.min_band
        raise InputError(f"min_band: no plan was found with a band of {least:g} s")
    record = SolverRecord(status="feasible", notes=tuple(notes))
    kept = (search for search in searches if search.has_band(search.best))
    return [plan_of(s.street, s.levers, s.best).replace(solver=record) for s in kept]


def without_needless_moves(
    corridors: Sequence[Corridor], settings: Settings, plans: list[Plan], weights: Sequence[float]
) -> list[Plan]:
    """Of periods with one layout. Stops go back one at a time where they affect each other."""
    while True:
        rows = list(zip(corridors, plans, strict=True))
        periods = [move_gains(Street.of(*row), settings) for row in rows]
        gains = [mean_gain(own, weights) for own in zip(*periods, strict=True)]
        back: list[Spot] = []
        for gain in sorted(gains, key=lambda gain: gain.objective_s):
            is_apart = all(d != gain.direction or abs(k - gain.signal) > AFTER for d, k in back)
            if is_apart and not gain.is_worthwhile:
                back.append((gain.direction, gain.signal))
        if not back:
            return plans
        kept = [spot for spot in plans[0].moves(corridors[0]) if spot not in back]
        plans = [plan.with_moves(corridor, kept) for corridor, plan in rows]


def with_notes(
    corridor: Corridor,
    settings: Settings,
    plan: Plan,
    interrupted: bool,
    failed: Sequence[str] = (),
) -> Plan:
    """The plan with all that its reader should know of the search."""
    unmet = [*failed, *["The search was interrupted; this is the best plan so far."] * interrupted]
    if ceiling := settings.max_car_delay:
        reached = predict(Street.of(corridor, plan), settings).figures.mean_car_delay_s or 0.0
        if reached > CEILING_NOISE * ceiling:
            cause = f"no plan was found within {ceiling:g} s; the nearest gives {reached:.0f} s"
            unmet.append(f"The ceiling on car delay is not kept: {cause}.")
    notes = (*(plan.solver.notes if plan.solver else ()), *unmet)
    return plan.replace(solver=SolverRecord(status="feasible", notes=notes, unmet=tuple(unmet)))


def _start(
    corridor: Corridor,
    settings: Settings,
    cycle: float | None,
    budget: ThreadedBudget,
    loads: Floats | None,
    layout: Plan | None,
) -> Search:
    """A search that starts from today's plan, or from the widest band if it needs a band."""
    search = Search(corridor, settings, cycle, budget, loads)
    if not search.has_band(search.start):
        from busband.optimize.ideal import optimize as optimize_ideal

        left = budget.left_s
        widest = settings.replace(
            model="ideal",
            scheme="joint" if settings.scheme == "robust" else settings.scheme,
            rho=0.0,
            **dict.fromkeys(("per_person", "splits", "confirm", "retime", "priority"), False),
            max_equipped=None,
            min_band=0.0,
            max_car_delay=None,
            cycle=cycle,
            time_limit=None if left is None else max(left / 20, 0.1),
        )
        search.start = choices_from(search.street, optimize_ideal(corridor, widest))
    return search.keeping(choices_of(Street.of(corridor, layout))) if layout else search


def _sweep(
    corridor: Corridor,
    cycles: list[float | None],
    start: Callable[[float | None], Search],
    budget: ThreadedBudget,
) -> list[Search]:
    """Rough searches at a choice of cycles, best first. They take half of a time limit."""
    searches: dict[int, Search] = {}
    slots = 2 * sweep_size(len(cycles))

    def cost(index: int) -> float | None:
        if searches and budget.spent:
            return None
        search = searches[index] = start(cycles[index])
        search.run(SWEEP, 1 / (slots + 1 - len(searches)))
        return search.best_cost

    today = [index for index, cycle in enumerate(cycles) if cycle == corridor.cycle_s]
    return [searches[index] for index in close_in(len(cycles), today, cost)]
