"""The schemes of a study: which apply to a corridor, and what each is solved with."""

from collections.abc import Mapping
from typing import Any

from busband.data.corridor import Corridor
from busband.data.settings import Scoring, Settings
from busband.optimize.levers import SCHEMES, cycles_of, levers_of
from busband.street import Street
from busband.studies.config import Config
from busband.studies.sweeps import Options, without

PRIORITY_SCHEMES = ("current_priority", "robust_priority")
MOVE_BUDGETS = ("max_moves", "move_budget")


def baseline_scheme(corridor: Corridor) -> str:
    """Today's plan or, where its timing is only assumed, the best one for today's stops."""
    return "baseline" if corridor.timing_assumed else "current"


def solved_schemes(corridor: Corridor, config: Config) -> dict[str, Options]:
    """The options of `solve` for each scheme that applies. The baseline comes first."""
    wanted = [scheme for scheme in config.schemes if _applies(corridor, scheme)]
    options = {scheme: _options(config, scheme) for scheme in [baseline_scheme(corridor), *wanted]}
    if config.margin_s and corridor.bus and "joint" in options:
        options["joint_margin"] = options["joint"] | {"margin": config.margin_s}
    return options


def band_scoring(config: Config) -> Options:
    """How the band is counted for a plan that no search found."""
    options = config.options("ideal")
    return {key: options[key] for key in ("alpha", "bands") if key in options}


def equivalent_schemes(corridor: Corridor, solved: Mapping[str, Options]) -> dict[str, str]:
    """For each scheme that may give the very plan of an earlier one, that earlier scheme."""
    incomparable = {"retimed", *PRIORITY_SCHEMES}
    if not Street.of(corridor).has_common_cycle:
        incomparable.add("current")  # It keeps the unrelated cycles, which no other scheme can.
    problems = {
        scheme: _problem(corridor, options)
        for scheme, options in solved.items()
        if scheme not in incomparable
    }
    equivalents = {}
    for scheme, problem in problems.items():
        first = next(other for other in problems if problems[other] == problem)
        if first != scheme:
            equivalents[scheme] = first
    # Among actuated signals, it may turn out that none is worth equipping.
    if any(timing.today.control != "fixed" for timing in Street.of(corridor).timings):
        for scheme in solved:
            if f"{scheme}_priority" in solved:
                equivalents[f"{scheme}_priority"] = scheme
    return equivalents


def _problem(corridor: Corridor, options: Options) -> tuple[Any, ...]:
    """What a scheme leaves free and, if that is anything, what it aims for."""
    settings = Settings.checked(options)
    cycles, _ = cycles_of(corridor, settings)
    levers = levers_of(corridor, settings, cycles[0])
    if len(cycles) == 1 and not levers.frees_anything:
        return (levers,)
    return levers, without(options, "scheme")


def _applies(corridor: Corridor, scheme: Any) -> bool:
    """Priority needs a bus line. Timing that is only assumed is not worth keeping, nor beating."""
    if scheme in PRIORITY_SCHEMES and corridor.bus is None:
        return False
    if not corridor.timing_assumed:
        return True
    if scheme in ("current_priority", "retimed"):
        return False
    return scheme == "robust_priority" or SCHEMES[scheme].free_offsets


def _options(config: Config, scheme: Any) -> Options:
    match scheme:
        case "current":
            return {"model": "ideal", "scheme": "current"} | band_scoring(config)
        case "baseline":
            return without(config.options("traffic"), *MOVE_BUDGETS) | {"scheme": "offsets_only"}
        case "retimed":
            # It weighs people, as on the command line, unless the config itself states a weight.
            options = without(config.stated_options("traffic"), *MOVE_BUDGETS)
            limit = {"time_limit": config.retime_s} if config.retime_s else {}
            return options | {"scheme": "offsets_only", "retime": True} | limit
        case "current_priority":
            options = config.options("traffic", with_priority=True)
            kept = {key for key in options if key in Scoring.model_fields or key == "max_equipped"}
            scoring = {key: value for key, value in options.items() if key in kept}
            return scoring | {"scheme": "current", "priority": True}
        case "robust_priority":
            options = config.options("traffic", with_priority=True)
            return options | {"scheme": "robust", "priority": True}
    options = config.options("traffic" if scheme == "robust" else "ideal")
    if not SCHEMES[scheme].free_stops:
        options = without(options, *MOVE_BUDGETS)
    if not SCHEMES[scheme].free_offsets:
        options = without(options, "min_band")
    return options | {"scheme": scheme}
