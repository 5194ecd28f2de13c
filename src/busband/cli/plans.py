"""The commands that find, predict and replay a plan."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from busband.cli.options import (
    Alpha,
    Bands,
    CorridorFile,
    CorridorFiles,
    Force,
    Hours,
    Json,
    Model,
    PerPerson,
    PlanFile,
    Rho,
    Starts,
    Threads,
    option,
)

if TYPE_CHECKING:
    from busband.data.corridor import Corridor
    from busband.data.plan import Plan
    from busband.data.settings import Settings
    from busband.studies.comparison import Comparison


def solve(
    corridors: CorridorFiles,
    output: Annotated[
        Path | None,
        option(
            "-o",
            "--output",
            metavar="PLAN",
            help="Write the plan here, not to the terminal. For a day, a folder.",
        ),
    ] = None,
    model: Model = "traffic",
    retime: Annotated[
        bool,
        Option(
            "--retime",
            help="Start here: choose the cycle, splits, order and offsets for the least delay a "
            "person, and confirm in SUMO.",
        ),
    ] = False,
    confirm: Annotated[
        bool | None, Option("--confirm", help="Keep today's timing unless a plan beats it in SUMO.")
    ] = None,
    scheme: Annotated[
        str | None,
        option(
            metavar="NAME",
            help="What may change: joint (the default), current, stops_only, offsets_only (the "
            "default with --retime), near, near_offsets, far, far_offsets or robust.",
        ),
    ] = None,
    rho: Rho = None,
    alpha: Alpha = None,
    per_person: PerPerson = None,
    bands: Bands = None,
    require_band: Annotated[
        bool, Option(help="Insist on a band both ways, if only of zero width (ideal).")
    ] = True,
    min_band: Annotated[
        float | None, option(metavar="S", help="Least two-way band, in seconds.")
    ] = None,
    max_car_delay: Annotated[
        float | None, option(metavar="S", help="Keep a car trip's mean delay below this (traffic).")
    ] = None,
    margin: Annotated[
        float | None,
        option(metavar="S", help="Let no bus pass within this many seconds of red (ideal)."),
    ] = None,
    max_moves: Annotated[
        int | None, option(metavar="K", help="Move at most this many stops.")
    ] = None,
    move_budget: Annotated[
        float | None, option(metavar="COST", help="Limit the summed move_cost of the moved stops.")
    ] = None,
    cycle: Annotated[
        str | None, option(metavar="MIN:MAX", help="Choose the cycle, in seconds.")
    ] = None,
    car_speeds: Annotated[
        str | None,
        option(
            metavar="MIN:MAX",
            help="Choose the cars' speed on each link, such as 25mph:35mph or 40:50kmh.",
        ),
    ] = None,
    pace_change: Annotated[
        float | None,
        option(metavar="S_PER_M", help="Limit the change in 1/speed between links, in s/m."),
    ] = None,
    bus_speeds: Annotated[
        str | None,
        option(metavar="MIN:MAX", help="Advise a bus speed on each link. Without a unit, in m/s."),
    ] = None,
    left_order: Annotated[
        bool | None, Option("--left-order", help="Let protected left turns lead or lag.")
    ] = None,
    splits: Annotated[
        bool | None, Option("--splits", help="Free the green times (traffic).")
    ] = None,
    priority: Annotated[
        bool, Option("--priority", help="Plan with green extension and early green for buses.")
    ] = False,
    max_equipped: Annotated[
        int | None, option(metavar="K", help="Equip at most this many signals for priority.")
    ] = None,
    solver: Annotated[Literal["highs", "gurobi"], Option(help="MILP solver (ideal).")] = "highs",
    method: Annotated[
        Literal["auto", "milp"], Option(help="milp uses the Pyomo model alone (ideal).")
    ] = "auto",
    time_limit: Annotated[
        float | None, option(metavar="S", help="Return the best plan after this many seconds.")
    ] = None,
    effort: Annotated[
        float | None,
        option(metavar="X", help="Do this many times the usual work, such as 0.1 or 4."),
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="Seed of the search.")] = 0,
    threads: Threads = None,
    hours: Hours = None,
    starts: Starts = None,
    force: Force = False,
) -> None:
    """Time a corridor's signals and choose its stop sides."""
    # Every option but these three is a keyword of `busband.solve` with the same name.
    arguments = dict(locals())
    keywords = {
        name: value
        for name, value in arguments.items()
        if value is not None and name not in ("corridors", "output", "force")
    }
    if len(corridors) == 1:
        _solve_period(corridors[0], output, force, keywords)
    else:
        _solve_day(corridors, output, force, keywords)


def _solve_period(
    corridor_file: Path, output: Path | None, force: bool, keywords: dict[str, Any]
) -> None:
    """Find one plan, and write it to `output` or else to standard output."""
    from busband import api
    from busband.cli.summary import describe_plan
    from busband.formats.outputs import check_output, check_suffix
    from busband.formats.plan_file import plan_text, save_plan

    corridor = api.as_corridor(corridor_file)
    if output:
        # The output is checked first, so that no search is lost to a name that cannot be used.
        check_output(output, [corridor_file, *api.source_files(corridor)], force)
        check_suffix(output, "a plan", ".json")
    plan = api.solve(corridor, **keywords)
    if output:
        save_plan(plan, output)
        print(describe_plan(corridor, plan))
    else:
        # Standard output holds the plan alone, so that it can be piped into a file.
        sys.stdout.write(plan_text(plan))
        print(describe_plan(corridor, plan), file=sys.stderr)


def _solve_day(
    corridor_files: list[Path], folder: Path | None, force: bool, keywords: dict[str, Any]
) -> None:
    """Find a plan for each period of a day, and write them to `folder` if there is one."""
    from busband import api
    from busband.cli.summary import describe_day
    from busband.data.errors import InputError
    from busband.formats.day_files import load_day, plan_files
    from busband.formats.outputs import check_output
    from busband.formats.plan_file import save_plan

    day = load_day(corridor_files, keywords.get("hours"), keywords.get("starts"))
    outputs = []
    if folder:
        if _names_a_file(folder):
            raise InputError(f"{folder}: a day has a plan for each period, so name a folder")
        outputs = plan_files(folder, corridor_files)
        for output in outputs:
            check_output(output, corridor_files, force)
    plans = api.solve(corridor_files, **keywords)
    if folder:
        for plan, output in zip(plans, outputs, strict=True):
            save_plan(plan, output)
        last_line = f"Written to {', '.join(map(str, outputs))}"
    else:
        last_line = "Add -o DIR to keep the plans."
    print(describe_day(day, plans))
    print(last_line)


def _names_a_file(path: Path) -> bool:
    """Whether the path is a file, or is not there yet and is named like a plan file."""
    return path.is_file() or (path.suffix.lower() == ".json" and not path.is_dir())


def evaluate(
    corridor: CorridorFile,
    plan: PlanFile = None,
    model: Model = "traffic",
    rho: Rho = None,
    alpha: Alpha = None,
    per_person: PerPerson = None,
    bands: Bands = None,
    json: Json = False,
) -> None:
    """Predict a plan's delays beside today's. Weights default to those it was solved with."""
    from busband.studies import comparison

    weights = {"rho": rho, "alpha": alpha, "per_person": per_person, "bands": bands}
    loaded_corridor, loaded_plan, scoring = _load(corridor, plan, model, weights)
    predicted = comparison.recorded(loaded_corridor, loaded_plan, scoring)
    _print_comparison(predicted, as_json=json, is_measured=False)


def simulate(
    corridor: CorridorFile,
    plan: PlanFile = None,
    model: Model = "traffic",
    rho: Rho = None,
    alpha: Alpha = None,
    per_person: PerPerson = None,
    bands: Bands = None,
    seeds: Annotated[int, Option(metavar="N", help="Runs of the traffic fleet.")] = 8,
    first_seed: Annotated[int, Option(metavar="N", help="Seed of the first run.")] = 1,
    backend: Annotated[
        Literal["libsumo", "traci", "gui"], Option(help="In process, over a socket, or sumo-gui.")
    ] = "libsumo",
    generated: Annotated[
        bool, Option("--generated", help="Use a generated network, not the imported scenario.")
    ] = False,
    threads: Threads = None,
    json: Json = False,
) -> None:
    """Replay a plan and today's timing in SUMO, and set both beside the prediction."""
    from busband.data.settings import ReplayOptions
    from busband.studies import comparison

    options = ReplayOptions.checked(
        {
            "seeds": seeds,
            "first_seed": first_seed,
            "backend": backend,
            "threads": threads,
            "generated": generated,
        }
    )
    weights = {"rho": rho, "alpha": alpha, "per_person": per_person, "bands": bands}
    loaded_corridor, loaded_plan, scoring = _load(corridor, plan, model, weights)
    measured = comparison.measured(loaded_corridor, loaded_plan, scoring, options)
    _print_comparison(measured, as_json=json, is_measured=True)


def _load(
    corridor_file: Path, plan_file: Path | None, model: Model, weights: dict[str, Any]
) -> tuple["Corridor", "Plan | None", "Settings"]:
    """The corridor, the plan if one is named, and the settings by which to score it.

    A weight that is None is taken from the settings with which the plan was solved.
    """
    from busband import api
    from busband.data.settings import scoring_of

    corridor = api.as_corridor(corridor_file)
    if plan_file is None:
        return corridor, None, scoring_of(None, model, **weights)
    plan = api.as_plan(plan_file, corridor)
    return corridor, plan, scoring_of(plan.settings, model, **weights)


def _print_comparison(comparison: "Comparison", *, as_json: bool, is_measured: bool) -> None:
    from busband.cli.summary import comparison_json
    from busband.reports.answer import comparison_text

    if as_json:
        print(comparison_json(comparison, is_measured))
    else:
        print(comparison_text(comparison))
