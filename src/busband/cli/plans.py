"""The commands that find, predict and replay a plan."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

if TYPE_CHECKING:
    from busband.data.corridor import Corridor
    from busband.data.plan import Plan
    from busband.data.settings import Settings
    from busband.studies.comparison import Comparison


def _option(help_text: str, metavar: str | None = None, *names: str) -> Any:
    return Option(*names, help=help_text, metavar=metavar, show_default=False)


CorridorFile = Annotated[Path, Argument(metavar="CORRIDOR", help="The corridor file (YAML).")]
PlanFile = Annotated[
    Path | None, Argument(metavar="[PLAN]", help="The plan file (JSON); today's plan if left out.")
]
CorridorFiles = Annotated[
    list[Path],
    Argument(
        metavar="CORRIDOR...", help="The corridor file (YAML), or one for each period of a day."
    ),
]
Hours = Annotated[str | None, _option("How long each period of a day lasts, such as 3,7,3.", "H,H")]
Starts = Annotated[
    str | None, _option("When a day's first period starts, or each. Default: 06:00.", "HH:MM")
]
DaysAYear = Annotated[float, Option(metavar="N", help="Of such days, for the savings in a year.")]
Model = Annotated[
    Literal["ideal", "traffic"],
    Option(help="ideal is the published model, traffic the one for real streets."),
]
Rho = Annotated[float | None, _option("Weight of buses against cars, 0 to 1. Default 0.5.", "W")]
Alpha = Annotated[float | None, _option("Least share of the band each way. Default 0.45.", "A")]
Bands = Annotated[
    Literal["through", "link"] | None,
    _option("One through band (the default), or a band on each link, weighted by flow."),
]
PerPerson = Annotated[
    bool | None, _option("Take rho from occupancies (traffic).", None, "--per-person")
]
Threads = Annotated[int | None, _option("Cores to use. Default: all.", "N")]
Json = Annotated[bool, Option("--json", help="Print the figures as JSON.")]
Force = Annotated[
    bool, Option("--force", help="Replace the output even if it is a file of your own.")
]


def split_files(files: list[Path]) -> tuple[Any, Any]:
    """A corridor and its plan, or a day's corridors and their plans, or the folder of those."""
    if len(files) == 1 or (len(files) == 2 and files[1].suffix.lower() not in (".yaml", ".yml")):
        return files[0], files[1] if files[1:] else None
    corridors = [path for path in files if path.suffix.lower() in (".yaml", ".yml")]
    plans = [path for path in files if path not in corridors]
    return corridors, plans[0] if len(plans) == 1 else plans or None


def solve(
    corridors: CorridorFiles,
    output: Annotated[
        Path | None,
        _option(
            "Write the plan here, not to the terminal. For a day, a folder.",
            "PLAN",
            "-o",
            "--output",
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
        _option(
            "What may change: joint (the default), current, stops_only, offsets_only (the default "
            "with --retime), near, near_offsets, far, far_offsets or robust.",
            "NAME",
        ),
    ] = None,
    rho: Rho = None,
    alpha: Alpha = None,
    per_person: PerPerson = None,
    bands: Bands = None,
    require_band: Annotated[
        bool, Option(help="Insist on a band both ways, if only of zero width (ideal).")
    ] = True,
    min_band: Annotated[float | None, _option("Least two-way band, in seconds.", "S")] = None,
    max_car_delay: Annotated[
        float | None, _option("Keep a car trip's mean delay below this (traffic).", "S")
    ] = None,
    margin: Annotated[
        float | None, _option("Let no bus pass within this many seconds of red (ideal).", "S")
    ] = None,
    max_moves: Annotated[int | None, _option("Move at most this many stops.", "K")] = None,
    move_budget: Annotated[
        float | None, _option("Limit the summed move_cost of the moved stops.", "COST")
    ] = None,
    cycle: Annotated[str | None, _option("Choose the cycle, in seconds.", "MIN:MAX")] = None,
    car_speeds: Annotated[
        str | None,
        _option("Choose the cars' speed on each link, such as 25mph:35mph or 40:50kmh.", "MIN:MAX"),
    ] = None,
    pace_change: Annotated[
        float | None, _option("Limit the change in 1/speed between links, in s/m.", "S_PER_M")
    ] = None,
    bus_speeds: Annotated[
        str | None, _option("Advise a bus speed on each link. Without a unit, in m/s.", "MIN:MAX")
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
        int | None, _option("Equip at most this many signals for it.", "K")
    ] = None,
    solver: Annotated[Literal["highs", "gurobi"], Option(help="MILP solver (ideal).")] = "highs",
    method: Annotated[
        Literal["auto", "milp"], Option(help="milp uses the Pyomo model alone (ideal).")
    ] = "auto",
    time_limit: Annotated[
        float | None, _option("Return the best plan after this many seconds.", "S")
    ] = None,
    effort: Annotated[
        float | None, _option("Do this many times the usual work, such as 0.1 or 4.", "X")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="Seed of the search.")] = 0,
    threads: Threads = None,
    hours: Hours = None,
    starts: Starts = None,
    force: Force = False,
) -> None:
    """Time a corridor's signals and choose its stop sides."""
    options = {key: value for key, value in locals().items() if value is not None}
    from busband import api
    from busband.cli.summary import describe_plan
    from busband.formats.outputs import check_output, check_suffix
    from busband.formats.plan_file import plan_text, save_plan

    options = {k: v for k, v in options.items() if k not in ("corridors", "output", "force")}
    if len(corridors) > 1:
        return _solve_day(corridors, output, force, options)
    loaded = api.as_corridor(corridor := corridors[0])
    if output:
        check_output(output, [corridor, *api.source_files(loaded)], force)
        check_suffix(output, "a plan", ".json")
    plan = api.solve(loaded, **options)
    if output:
        save_plan(plan, output)
    else:
        sys.stdout.write(plan_text(plan))
    print(describe_plan(loaded, plan), file=sys.stdout if output else sys.stderr)


def _solve_day(
    corridors: list[Path], folder: Path | None, force: bool, options: dict[str, Any]
) -> None:
    from busband import api
    from busband.cli.summary import describe_day
    from busband.data.errors import InputError
    from busband.formats.day_files import load_day, plan_files
    from busband.formats.outputs import check_output
    from busband.formats.plan_file import save_plan

    day = load_day(corridors, options.get("hours"), options.get("starts"))
    if folder and (folder.is_file() or (folder.suffix.lower() == ".json" and not folder.is_dir())):
        raise InputError(f"{folder}: a day has a plan for each period, so name a folder")
    files = plan_files(folder, corridors) if folder else []
    for file in files:
        check_output(file, corridors, force)
    plans = api.solve(corridors, **options)
    for plan, file in zip(plans, files, strict=False):
        save_plan(plan, file)
    print(describe_day(day, plans))
    print(f"Written to {', '.join(map(str, files))}" if files else "Add -o DIR to keep the plans.")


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
    _show(comparison.recorded(*_loaded(corridor, plan, model, weights)), json, False)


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

    runs = {"seeds": seeds, "first_seed": first_seed, "backend": backend, "threads": threads}
    options = ReplayOptions.checked(runs | {"generated": generated})
    weights = {"rho": rho, "alpha": alpha, "per_person": per_person, "bands": bands}
    _show(comparison.measured(*_loaded(corridor, plan, model, weights), options), json, True)


def _loaded(
    corridor: Path, plan: Path | None, model: Model, weights: dict[str, Any]
) -> tuple["Corridor", "Plan | None", "Settings"]:
    from busband import api
    from busband.data.settings import scoring_of

    loaded = api.as_corridor(corridor)
    own = api.as_plan(plan, loaded) if plan else None
    return loaded, own, scoring_of(own.settings if own else None, model, **weights)


def _show(comparison: "Comparison", as_json: bool, is_measured: bool) -> None:
    from busband.cli.summary import comparison_json
    from busband.reports.answer import comparison_text

    print(comparison_json(comparison, is_measured) if as_json else comparison_text(comparison))
