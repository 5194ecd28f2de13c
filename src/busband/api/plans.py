"""The verbs that find, predict and replay a plan."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from busband.api.arguments import (
    Corridors,
    File,
    as_corridor,
    as_list,
    as_optional_plan,
    as_plan,
    is_single_period,
)
from busband.api.keywords import omitted_as_none, suggests_keywords
from busband.data.corridor import Corridor
from busband.data.outcome import Outcome
from busband.data.plan import Plan
from busband.data.settings import (
    Backend,
    Bands,
    Model,
    ReplayOptions,
    Scheme,
    Settings,
    scoring_of,
    warn_of_unused_rho,
)
from busband.formats.day_files import load_day, refuse_hours
from busband.models import predict
from busband.optimize import find_plan
from busband.optimize.day import find_plans
from busband.street import Street

# A range is given as its two ends, as one value for both, or as the text "MIN:MAX".
Range = tuple[float, float] | float | str


@suggests_keywords
@omitted_as_none
def solve(
    corridor: Corridors,
    *,
    model: Model = "traffic",
    rho: float = 0.5,
    alpha: float = 0.45,
    per_person: bool = False,
    bands: Bands = "through",
    scheme: Scheme | None = None,
    cycle: Range | None = None,
    car_speeds: Range | None = None,
    bus_speeds: Range | None = None,
    left_order: bool = False,
    splits: bool = False,
    require_band: bool = True,
    min_band: float = 0.0,
    max_car_delay: float | None = None,
    margin: float = 0.0,
    max_moves: int | None = None,
    move_budget: float | None = None,
    pace_change: float | None = None,
    solver: Literal["highs", "gurobi"] = "highs",
    method: Literal["auto", "milp"] = "auto",
    time_limit: float | None = None,
    effort: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    confirm: bool = False,
    retime: bool = False,
    priority: bool = False,
    max_equipped: int | None = None,
    hours: Sequence[float] | str | None = None,
    starts: Sequence[str] | str | None = None,
) -> Any:
    """Find a `Plan`. It keeps these settings, its predicted figures and the solver's record.

    For a day, this returns a list with a plan for each period, all with the same stops.

    Args:
        corridor: A corridor, or its file. A list is the periods of one day.
        model: "traffic" for real streets, or "ideal" for the published model.
        rho: Weight of buses against cars, 0 to 1.
        alpha: Least share of the two-way band each way.
        per_person: Take `rho` from the occupancies (traffic).
        bands: One "through" band, or a band on each "link", weighted by flow.
        scheme: Whether offsets and stop sides may change. The default, "joint", frees both.
        cycle: Choose the cycle in this range, in seconds.
        car_speeds: Choose the cars' speed on each link in this range: in m/s, or such as
            "25mph:35mph".
        bus_speeds: Advise a bus speed on each link in this range, in m/s.
        left_order: Let protected left turns lead or lag.
        splits: Free the green times, within each phase's minimums (traffic).
        require_band: Insist on a band both ways, if only of zero width (ideal).
        min_band: Least two-way band, in seconds.
        max_car_delay: Keep a car trip's mean delay below this, in seconds (traffic).
        margin: Let no bus pass within this many seconds of red (ideal).
        max_moves: Move at most this many stops.
        move_budget: Limit the summed `move_cost` of the moved stops.
        pace_change: Limit the change in 1/speed between links, in s/m.
        solver: The MILP solver (ideal).
        method: "milp" uses the Pyomo model alone (ideal).
        time_limit: Return the best plan after this many seconds.
        effort: Do this many times the usual work: 0.1 for a quick look, 4 for a long search.
        seed: Seed of the search.
        threads: Cores to use; all by default.
        confirm: Race the best plans against today's in SUMO, and keep today's unless one wins.
        retime: Choose the cycle, splits, left-turn order and offsets for the least delay a
            person, and confirm. Stops stay, unless `scheme` says otherwise.
        priority: Plan with green extension and early green for buses (traffic).
        max_equipped: Equip at most this many signals for priority.
        hours: How long each period of a day lasts.
        starts: When a day's first period starts, such as "06:30", or each.
    """
    # Each setting has a keyword of the same name, which is None if the caller left it out.
    arguments = dict(locals())
    given = {key: arguments[key] for key in Settings.model_fields if arguments[key] is not None}
    warn_of_unused_rho(given)
    settings = Settings.checked(given)
    if is_single_period(corridor):
        refuse_hours(hours, starts)
        return find_plan(as_corridor(corridor), settings)
    return find_plans(load_day(as_list(corridor), hours, starts), settings)


@suggests_keywords
def evaluate(
    corridor: Corridor | File,
    plan: Plan | File | None = None,
    *,
    model: Model = "traffic",
    rho: float | None = None,
    alpha: float | None = None,
    per_person: bool | None = None,
    bands: Bands | None = None,
) -> Outcome:
    """Predict the figures of a plan.

    Args:
        corridor: A corridor, or its file.
        plan: A plan, or its file; today's by default.
        model: The model that predicts.
        rho, alpha, per_person, bands: As in `solve`; by default as the plan was solved.
    """
    corridor = as_corridor(corridor)
    plan = as_optional_plan(plan, corridor)
    solved_with = plan.settings if plan else None
    scoring = scoring_of(
        solved_with, model, rho=rho, alpha=alpha, per_person=per_person, bands=bands
    )
    return predict(corridor, plan, scoring)


@suggests_keywords
def simulate(
    corridor: Corridor | File,
    plan: Plan | File | None = None,
    *,
    model: Model = "traffic",
    rho: float | None = None,
    alpha: float | None = None,
    per_person: bool | None = None,
    bands: Bands | None = None,
    seeds: int = 8,
    first_seed: int = 1,
    backend: Backend = "libsumo",
    threads: int | None = None,
    network: File | None = None,
    generated: bool = False,
) -> Outcome:
    """Replay a plan in SUMO and measure its figures.

    Args:
        corridor: A corridor, or its file.
        plan: A plan, or its file; today's by default.
        model: The fleet. Imported from SUMO, the "traffic" fleet is the scenario's own.
        rho, alpha, per_person, bands: As in `solve`; by default as the plan was solved.
        seeds: Runs of the traffic fleet.
        first_seed: Seed of the first run.
        backend: SUMO in process ("libsumo"), over a socket ("traci") or on screen ("gui").
        threads: Cores to use; all by default.
        network: The folder of a network generated for this corridor, to reuse.
        generated: Use a generated network, not the imported scenario.
    """
    from busband.sumo.replay.replay import replay

    corridor = as_corridor(corridor)
    street = Street.of(corridor, as_plan(plan, corridor))
    scoring = scoring_of(
        street.plan.settings, model, rho=rho, alpha=alpha, per_person=per_person, bands=bands
    )
    options = ReplayOptions.checked(
        {
            "seeds": seeds,
            "first_seed": first_seed,
            "backend": backend,
            "threads": threads,
            "network": Path(network) if network else None,
            "generated": generated,
        }
    )
    return replay(street, scoring, options).outcome
