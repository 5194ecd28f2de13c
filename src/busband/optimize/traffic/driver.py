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
from busband.models.traffic.stop_moves import AFTER, move_gains
from busband.optimize.levers import Spot
from busband.optimize.traffic.budget import ThreadedBudget
from busband.optimize.traffic.cycles import allowed_cycles, close_in, sweep_size
from busband.optimize.traffic.search import EXPLORE, ROUNDS, Search
from busband.optimize.traffic.space import choices_from, plan_of
from busband.street import Street

SWEEP = (replace(EXPLORE, chains=8), replace(ROUNDS[1], chains=2, steps=50))
FINALISTS = 2
CEILING_NOISE = 1.02  # the search and the prediction draw different cars


def optimize(corridor: Corridor, settings: Settings) -> Plan:
    """The status is always `feasible`: a sampled search proves nothing."""
    budget = ThreadedBudget(settings)
    with budget.interruptible():
        plan = best_plans(corridor, settings, budget)[0]
    return with_notes(corridor, settings, plan, budget.interrupted)


def best_plans(
    corridor: Corridor, settings: Settings, budget: ThreadedBudget, loads: Floats | None = None
) -> list[Plan]:
    """The best plan at each of the best cycles, best first. `loads` correct the model's links."""
    cycles, notes = allowed_cycles(corridor, settings)
    start = partial(_start, corridor, settings, budget=budget, loads=loads)
    finalists = min(len(cycles), FINALISTS)
    rounds = finalists * ROUNDS + (len(cycles) > 1) * sweep_size(len(cycles)) * SWEEP
    budget.expect(sum(round_.work for round_ in rounds))
    if len(cycles) > 1:
        searches = _sweep(corridor, cycles, start, budget)[:FINALISTS]
    else:
        searches = [start(cycles[0])]
    for done, search in enumerate(searches):
        search.run(ROUNDS, 1 / (len(searches) - done))
    budget.finish()
    searches.sort(key=lambda search: search.best_cost)
    if not searches[0].has_band(searches[0].best):
        raise InputError(f"min_band: no plan was found with a band of {settings.min_band:g} s")
    record = SolverRecord(status="feasible", notes=tuple(notes))
    kept = (search for search in searches if search.has_band(search.best))
    plans = [plan_of(s.street, s.levers, s.best).replace(solver=record) for s in kept]
    is_chosen = bool(searches[0].levers.stops)
    return [_without_needless_moves(corridor, settings, p) if is_chosen else p for p in plans]


def _without_needless_moves(corridor: Corridor, settings: Settings, plan: Plan) -> Plan:
    """Stops go back one at a time where they are near enough to affect each other."""
    while True:
        gains = sorted(move_gains(Street.of(corridor, plan), settings), key=lambda g: g.objective_s)
        back: list[Spot] = []
        for gain in (gain for gain in gains if not gain.is_worthwhile):
            if all(d != gain.direction or abs(k - gain.signal) > AFTER for d, k in back):
                back.append((gain.direction, gain.signal))
        if not back:
            return plan
        plan = plan.with_moves(
            corridor, [spot for spot in plan.moves(corridor) if spot not in back]
        )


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
            **dict.fromkeys(("per_person", "splits", "confirm", "retime"), False),
            min_band=0.0,
            max_car_delay=None,
            cycle=cycle,
            time_limit=None if left is None else max(left / 20, 0.1),
        )
        search.start = choices_from(search.street, optimize_ideal(corridor, widest))
    return search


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
