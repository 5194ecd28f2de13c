"""What the study of one corridor holds. Everything is checked here, before any work."""

import json
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.plan import Plan
from busband.data.settings import Model, Scoring, Settings
from busband.formats.corridor_file import load_corridor
from busband.formats.plan_file import load_plan
from busband.optimize.levers import SCHEMES, Levers, cycles_of, levers_of
from busband.street import Street
from busband.studies import dependence, sweeps
from busband.studies.comparison import MOST_SEEDS, fitting_seeds
from busband.studies.config import Config, Simulation, StudyScheme, Sweeps
from busband.studies.workspace import ROOT

FEWEST_SEEDS = 3
MAIN = ("current", "baseline", "published", "retimed", "current_priority", "robust_priority")
SCORING = ("alpha", "bands")
RECOMMENDED = ("robust", "joint", "offsets_only", "far_offsets", "near_offsets", "stops_only")


@dataclass(frozen=True)
class Study:
    """The answers to the rules' questions, as plain data so that Snakemake can compare them."""

    name: str
    corridor: Corridor
    published: Plan | None
    config: Config
    wanted_sweeps: Sweeps | None

    @cached_property
    def solved(self) -> dict[str, dict[str, Any]]:
        """The options of `solve` for each scheme. The baseline comes first."""
        schemes = [scheme for scheme in self.config.schemes if self._applies(scheme)]
        options = {scheme: self._options(scheme) for scheme in [self.baseline, *schemes]}
        if self.config.margin_s and self.corridor.bus and "joint" in options:
            options["joint_margin"] = options["joint"] | {"margin": self.config.margin_s}
        return options

    @property
    def baseline(self) -> str:
        """Today's plan or, where its timing is only assumed, the best one for today's stops."""
        return "baseline" if self.corridor.timing_assumed else "current"

    @property
    def plans(self) -> list[str]:
        return [*self.solved, *["published"] * (self.published is not None), "coordinator"]

    @property
    def coordinator_cycle_s(self) -> float | None:
        """Today's cycle, or the longest allowed if there is none. None: as in the scenario."""
        if Street.of(self.corridor).has_common_cycle:
            return None if self.scenario_files else self.corridor.cycle_s
        return self.solved[self.recommended].get("cycle", [0, self.corridor.cycle_s])[1]

    @cached_property
    def scenario_files(self) -> list[str]:
        """The user's own SUMO files, if they hold traffic and the traffic fleet is to use them."""
        source = self.corridor.source
        if source is None or source.kind != "sumo" or self.config.simulation.generated:
            return []
        from busband.sumo.scenario import has_demand, scenario_files

        return list(map(str, scenario_files(self.corridor))) if has_demand(self.corridor) else []

    @property
    def replays(self) -> list[str]:
        """Each plan with each fleet. Heavy traffic is slow to run, so it leaves out some plans."""
        is_heavy = not self.config.simulation.seeds and self.simulation.seeds == FEWEST_SEEDS
        left_out = set(self.plans) - {*MAIN, self.recommended} if is_heavy else set()
        return [
            f"{plan}.{model}"
            for plan in self.plans
            for model in ("ideal", "traffic")[: 1 + (plan not in left_out)]
        ]

    @property
    def recommended(self) -> str:
        """The plan to recommend if SUMO bears it out."""
        others = ("near", "far", "retimed", "robust_priority", "current_priority")
        return next(name for name in (*RECOMMENDED, *others) if name in self.solved)

    @property
    def scoring(self) -> dict[str, Any]:
        """How the band of a plan that was not solved for is counted."""
        options = self.config.options("ideal")
        return {key: options[key] for key in SCORING if key in options}

    @cached_property
    def points(self) -> dict[str, list[dict[str, Any]]]:
        """The points of each sweep that applies to this corridor."""
        tested = [
            name for name in self.solved if name in (self.baseline, "joint", self.recommended)
        ]
        return sweeps.points_of(self.corridor, self.config, self.wanted_sweeps, tested)

    def digest(self, job: dependence.Job, model: Model) -> str:
        return dependence.digest(self.corridor, job, self.config.options(model))

    def plans_in(self, sweep: str) -> list[str]:
        """The plans that a sweep puts to the test, or takes its ceiling from."""
        if sweep == "car_ceiling":
            return ["published" if self.published else self.baseline]
        return sorted({point["series"] for point in self.points[sweep] if not point["options"]})

    def confirmed(self, sweep: str) -> list[str]:
        """The values of a sweep that are replayed in SUMO."""
        values = dict.fromkeys(point["value"] for point in self.points[sweep])
        wanted = set(map(sweeps.label, getattr(self.wanted_sweeps, sweep).confirm))
        return [value for value in values if value in wanted]

    def points_at(self, sweep: str, value: str) -> list[dict[str, Any]]:
        return [point for point in self.points[sweep] if point["value"] == value]

    def replay_options(self, model: str, sweep: bool = False) -> dict[str, Any]:
        """The ideal fleet has no randomness and always runs on the generated network."""
        simulation = self.simulation
        options = {"model": model, "backend": simulation.backend}
        if model == "ideal":
            return options
        return options | {
            "seeds": simulation.sweep_seeds if sweep else simulation.seeds,
            "first_seed": simulation.first_seed,
            "generated": not self.scenario_files,
            "bands": sweep,  # a scheme's come from its ideal replay
        }

    @cached_property
    def simulation(self) -> Simulation:
        """With the seeds chosen: fewer on a heavy corridor, and half as many in sweeps."""
        stated = self.config.simulation
        fitting = MOST_SEEDS if self.scenario_files else fitting_seeds(self.corridor, FEWEST_SEEDS)
        seeds = stated.seeds or fitting
        half = min(seeds, max(seeds // 2, FEWEST_SEEDS))
        return stated.replace(seeds=seeds, sweep_seeds=stated.sweep_seeds or half)

    @cached_property
    def twins(self) -> dict[str, str]:
        """For a scheme that may give the very plan of an earlier one, that scheme."""
        common = Street.of(self.corridor).has_common_cycle
        unlike = {"retimed", "current_priority", "robust_priority", *["current"] * (not common)}
        problems = {s: self._problem(s) for s in self.solved if s not in unlike}
        firsts = {s: next(t for t in problems if problems[t] == problems[s]) for s in problems}
        is_actuated = any(signal.control != "fixed" for signal in self.corridor.intersections)
        unequipped = self.solved if is_actuated else ()  # perhaps no signal is worth equipping
        firsts |= {f"{s}_priority": s for s in unequipped if f"{s}_priority" in self.solved}
        return {scheme: first for scheme, first in firsts.items() if first != scheme}

    @property
    def contents(self) -> dict[str, Any]:
        """What the tables, figures and page are made of."""
        return {
            "plans": self.plans,
            "replays": self.replays,
            "recommended": self.recommended,
            "seeds": self.simulation.seeds,
            "own_scenario": bool(self.scenario_files),
            "sweeps": {sweep: self.confirmed(sweep) for sweep in self.points},
        }

    @property
    def resolved_config(self) -> dict[str, Any]:
        """The config as it applies to this study alone."""
        config = self.config
        stated = config.stated()
        chosen = self.wanted_sweeps and self.wanted_sweeps.model_dump(mode="json")
        return {
            "schemes": list(config.schemes),
            "margin_s": config.margin_s,
            "retime_s": config.retime_s,
            **{section: stated.get(section, {}) for section in ("solve", "ideal", "traffic")},
            "simulation": self.simulation.model_dump(),
            "sweeps": chosen,
        }

    def check(self, source: Path) -> None:
        """Raise the InputError that a solve would raise later."""
        if len(self.solved) < 2:
            raise InputError(
                f"{source}: no scheme of the config applies to it; add one such as robust"
            )
        self.scenario_files  # noqa: B018  (reading them checks them)
        swept = [point["options"] for points in self.points.values() for point in points]
        for options in [*self.solved.values(), *swept]:
            if not options or options.get("scheme") == "current" or "retime" in options:
                continue
            settings = Settings.checked(options, "config")
            try:
                levers_of(self.corridor, settings, cycles_of(self.corridor, settings)[0][0])
            except InputError as error:
                common = Street.of(self.corridor).has_common_cycle
                hint = "" if common or settings.cycle else " In a config: solve: {cycle: ...}."
                raise InputError(f"{source}: {error}{hint}") from None

    def _problem(self, scheme: str) -> tuple[Any, ...]:
        """What a scheme leaves free, and what it aims for if it leaves anything free."""
        settings = Settings.checked(self.solved[scheme])
        cycles = cycles_of(self.corridor, settings)[0]
        levers = levers_of(self.corridor, settings, cycles[0])
        fixed = len(cycles) == 1 and levers == Levers(levers.start, (), (), (), (), {}, None, None)
        return levers, fixed or sweeps.without(self.solved[scheme], "scheme")

    def _applies(self, scheme: StudyScheme) -> bool:
        """Assumed timing is not worth keeping, nor worth beating."""
        if scheme in ("current_priority", "robust_priority"):
            is_known = scheme == "robust_priority" or not self.corridor.timing_assumed
            return is_known and self.corridor.bus is not None
        return not self.corridor.timing_assumed or (
            scheme != "retimed" and SCHEMES[scheme].free_offsets
        )

    def _options(self, scheme: Any) -> dict[str, Any]:
        if scheme.endswith("_priority"):
            options = self.config.options("traffic", with_priority=True)
            if scheme == "current_priority":
                options = {
                    key: options[key]
                    for key in options
                    if key in (*Scoring.model_fields, "max_equipped")
                }
            return options | {"scheme": scheme.removesuffix("_priority"), "priority": True}
        if scheme == "baseline":
            options = sweeps.without(self.config.options("traffic"), "max_moves", "move_budget")
            return options | {"scheme": "offsets_only"}
        if scheme == "current":
            return {"model": "ideal", "scheme": scheme} | self.scoring
        if scheme == "retimed":
            limit = {"time_limit": self.config.retime_s} if self.config.retime_s else {}
            options = sweeps.without(self.config.options("traffic"), "max_moves", "move_budget")
            # The section's rho is for the other schemes. This one weighs people, as on the command.
            return (
                {"per_person": True} | options | {"scheme": "offsets_only", "retime": True} | limit
            )
        options = self.config.options("traffic" if scheme == "robust" else "ideal")
        if not SCHEMES[scheme].free_stops:
            options = sweeps.without(options, "max_moves", "move_budget")
        if not SCHEMES[scheme].free_offsets:
            options = sweeps.without(options, "min_band")
        return options | {"scheme": scheme}


def studies_of(config: Config, folder: Path, long: bool = False) -> dict[str, Study]:
    """The study of each corridor, by the name of its folder under results/."""
    studies: dict[str, Study] = {}
    if not (config.corridors or config.days):
        raise InputError("config: corridors: should name at least one")
    for entry in config.corridors:
        path = find_corridor(entry)
        corridor = load_corridor(path)
        name = name_of(path) + "-long" * long
        if name in studies:
            raise InputError(f"config: corridors: two would share results/{name}; rename {path}")
        if path.resolve().is_relative_to((folder / "results" / name).resolve()):
            raise InputError(f"{path}: lies among the results that it would replace; move it")
        wanted = config.long_sweeps if long else config.sweeps
        studies[name] = Study(name, corridor, _published(path, corridor), config, wanted)
        studies[name].check(path)
    return studies


def find_corridor(entry: str) -> Path:
    """A corridor file, or the name of a folder under networks/ that holds one."""
    folders = (Path(entry), Path("networks", entry), ROOT / "networks" / entry)
    for path in (*folders, *(folder / "corridor.yaml" for folder in folders)):
        if path.is_file():
            return path
    raise InputError(f"{entry}: is neither a corridor file nor a corridor under networks/")


def name_of(path: Path) -> str:
    """The file's name, or its folder's if that is just corridor.yaml."""
    return slug(path.resolve().parent.name if path.stem == "corridor" else path.stem)


def slug(name: str) -> str:
    return re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "corridor"


def as_json(data: Corridor | Plan | None) -> str:
    """The stated keys. Rules depend on this text, so a new comment or date reruns nothing."""
    return json.dumps(data and data.model_dump(mode="json", exclude_unset=True))


def _published(corridor_file: Path, corridor: Corridor) -> Plan | None:
    path = corridor_file.with_name("published.json")
    if not path.exists():
        return None
    plan = load_plan(path)
    plan.check_fits(corridor, str(path))
    return plan
