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
from busband.data.settings import Model, Settings
from busband.formats.corridor_file import load_corridor
from busband.formats.plan_file import load_plan
from busband.optimize.levers import cycles_of, levers_of
from busband.street import Street
from busband.studies import dependence, schemes, sweeps
from busband.studies.comparison import FEWEST_SEEDS, MOST_SEEDS, fitting_seeds
from busband.studies.config import SOLVE_SECTIONS, Config, Simulation, Sweeps
from busband.studies.sweeps import Options, SweepPoint
from busband.studies.workspace import ROOT

# However heavy the traffic is, these plans and the recommended one run in it.
ALWAYS_IN_TRAFFIC = ("current", "baseline", "published", "retimed", *schemes.PRIORITY_SCHEMES)
# The first of these that the study solves is proposed.
ORDER_OF_PREFERENCE = (
    *("robust", "joint", "offsets_only", "far_offsets", "near_offsets", "stops_only"),
    *("near", "far", "retimed", "robust_priority", "current_priority"),
)
LONGEST_FOLDER_NAME = 60


@dataclass(frozen=True)
class Study:
    """The answers to the rules' questions, as plain data so that Snakemake can compare them."""

    name: str
    corridor: Corridor
    published: Plan | None
    config: Config
    wanted_sweeps: Sweeps | None

    @cached_property
    def solved(self) -> dict[str, Options]:
        """The options of `solve` for each scheme. The baseline comes first."""
        return schemes.solved_schemes(self.corridor, self.config)

    @property
    def baseline(self) -> str:
        return schemes.baseline_scheme(self.corridor)

    @property
    def plans(self) -> list[str]:
        """The names of all plans: those that are solved, and those that are only compared."""
        published = [] if self.published is None else ["published"]
        return [*self.solved, *published, "coordinator"]

    @property
    def recommended(self) -> str:
        """The plan to recommend if SUMO bears it out."""
        return next(scheme for scheme in ORDER_OF_PREFERENCE if scheme in self.solved)

    @cached_property
    def equivalents(self) -> dict[str, str]:
        """For each scheme that may share the replay of an earlier one, that scheme."""
        return schemes.equivalent_schemes(self.corridor, self.solved)

    @property
    def scoring(self) -> Options:
        return schemes.band_scoring(self.config)

    @property
    def coordinator_cycle_s(self) -> float | None:
        """Today's cycle, or the longest allowed if there is none. None keeps the scenario's."""
        if Street.of(self.corridor).has_common_cycle:
            return None if self.scenario_files else self.corridor.cycle_s
        allowed = self.solved[self.recommended].get("cycle")
        return allowed[1] if allowed else self.corridor.cycle_s

    @cached_property
    def scenario_files(self) -> list[str]:
        """The user's own SUMO files, if they hold traffic and the traffic fleet is to use them."""
        source = self.corridor.source
        if source is None or source.kind != "sumo" or self.config.simulation.generated:
            return []
        from busband.sumo.scenario import has_demand, scenario_files

        if not has_demand(self.corridor):
            return []
        return [str(path) for path in scenario_files(self.corridor)]

    @property
    def replays(self) -> list[str]:
        """Each plan with each fleet. Heavy traffic is slow to run, so it leaves out some plans."""
        is_heavy = self.config.simulation.seeds is None and self.simulation.seeds == FEWEST_SEEDS
        replays = []
        for plan in self.plans:
            replays.append(f"{plan}.ideal")
            if not is_heavy or plan in ALWAYS_IN_TRAFFIC or plan == self.recommended:
                replays.append(f"{plan}.traffic")
        return replays

    @cached_property
    def simulation(self) -> Simulation:
        """With the seeds chosen: fewer on a heavy corridor, and half as many in sweeps."""
        stated = self.config.simulation
        fitting = MOST_SEEDS if self.scenario_files else fitting_seeds(self.corridor)
        seeds = stated.seeds or fitting
        half = min(seeds, max(seeds // 2, FEWEST_SEEDS))
        return stated.replace(seeds=seeds, sweep_seeds=stated.sweep_seeds or half)

    def replay_options(self, model: str, sweep: bool = False) -> Options:
        """The ideal fleet has no randomness, and always runs on the generated network."""
        simulation = self.simulation
        options = {"model": model, "backend": simulation.backend}
        if model == "ideal":
            return options
        return options | {
            "seeds": simulation.sweep_seeds if sweep else simulation.seeds,
            "first_seed": simulation.first_seed,
            "generated": not self.scenario_files,
            # A scheme's bands come from its ideal replay, which the point of a sweep lacks.
            "bands": sweep,
        }

    def digest(self, job: dependence.Job, model: Model) -> str:
        """A hash of those values of the corridor that such a job uses."""
        return dependence.digest(self.corridor, job, self.config.options(model))

    @cached_property
    def points(self) -> dict[str, list[SweepPoint]]:
        """The points of each sweep that applies to this corridor."""
        of_interest = (self.baseline, "joint", self.recommended)
        tested = [scheme for scheme in self.solved if scheme in of_interest]
        return sweeps.points_of(self.corridor, self.config, self.wanted_sweeps, tested)

    def points_at(self, sweep: str, value: str) -> list[SweepPoint]:
        return [point for point in self.points[sweep] if point["value"] == value]

    def plans_in(self, sweep: str) -> list[str]:
        """The plans that a sweep puts to the test, or takes its ceiling from."""
        if sweep == "car_ceiling":
            return ["published" if self.published else self.baseline]
        return sorted({point["series"] for point in self.points[sweep] if not point["options"]})

    def confirmed(self, sweep: str) -> list[str]:
        """The values of a sweep that are replayed in SUMO."""
        values = dict.fromkeys(point["value"] for point in self.points[sweep])
        wanted = {sweeps.label(value) for value in getattr(self.wanted_sweeps, sweep).confirm}
        return [value for value in values if value in wanted]

    @property
    def contents(self) -> dict[str, Any]:
        """What the tables, figures and page are made of."""
        return {
            "plans": self.plans,
            "replays": self.replays,
            "recommended": self.recommended,
            "own_scenario": bool(self.scenario_files),
            "sweeps": {sweep: self.confirmed(sweep) for sweep in self.points},
        }

    @property
    def resolved_config(self) -> dict[str, Any]:
        """The config as it applies to this study alone."""
        config, wanted = self.config, self.wanted_sweeps
        stated = config.stated()
        return {
            "schemes": list(config.schemes),
            "margin_s": config.margin_s,
            "retime_s": config.retime_s,
            **{section: stated.get(section, {}) for section in SOLVE_SECTIONS},
            "simulation": self.simulation.model_dump(),
            "sweeps": None if wanted is None else wanted.model_dump(mode="json"),
        }

    def check(self, source: Path) -> None:
        """Raise now the InputError that a solve would raise later."""
        if len(self.solved) < 2:
            raise InputError(
                f"{source}: no scheme of the config applies to it; add one such as robust"
            )
        _ = self.scenario_files  # Reading them checks them.
        swept = [point["options"] for points in self.points.values() for point in points]
        for options in [*self.solved.values(), *swept]:
            needs_common_cycle = options.get("scheme") != "current" and "retime" not in options
            if options and needs_common_cycle:
                self._check_levers(Settings.checked(options, "config"), source)

    def _check_levers(self, settings: Settings, source: Path) -> None:
        try:
            cycles, _ = cycles_of(self.corridor, settings)
            levers_of(self.corridor, settings, cycles[0])
        except InputError as error:
            lacks_cycle = not (settings.cycle or Street.of(self.corridor).has_common_cycle)
            hint = " In a config: solve: {cycle: ...}." if lacks_cycle else ""
            raise InputError(f"{source}: {error}{hint}") from None


def studies_of(config: Config, folder: Path, long: bool = False) -> dict[str, Study]:
    """The study of each corridor, by the name of its folder under results/."""
    if not (config.corridors or config.days):
        raise InputError("config: corridors: should name at least one")
    studies: dict[str, Study] = {}
    for entry in config.corridors:
        path = find_corridor(entry)
        corridor = load_corridor(path)
        name = f"{name_of(path)}-long" if long else name_of(path)
        if name in studies:
            raise InputError(f"config: corridors: two would share results/{name}; rename {path}")
        if path.resolve().is_relative_to((folder / "results" / name).resolve()):
            raise InputError(f"{path}: lies among the results that it would replace; move it")
        wanted_sweeps = config.long_sweeps if long else config.sweeps
        studies[name] = Study(name, corridor, _published(path, corridor), config, wanted_sweeps)
        studies[name].check(path)
    return studies


def find_corridor(entry: str) -> Path:
    """The file that a config names: by its path, or by the name of its folder under networks/."""
    places = (Path(entry), Path("networks", entry), ROOT / "networks" / entry)
    for path in (*places, *(place / "corridor.yaml" for place in places)):
        if path.is_file():
            return path
    raise InputError(f"{entry}: is neither a corridor file nor a corridor under networks/")


def name_of(path: Path) -> str:
    """The file's name, or its folder's if that is just corridor.yaml."""
    return slug(path.resolve().parent.name if path.stem == "corridor" else path.stem)


def slug(name: str) -> str:
    """A name that is safe for a folder and for a wildcard of Snakemake."""
    return re.sub(r"[^\w-]+", "-", name).strip("-")[:LONGEST_FOLDER_NAME] or "corridor"


def as_json(data: Corridor | Plan | None) -> str:
    """The stated keys. Rules depend on this text, so a new comment or date reruns nothing."""
    return json.dumps(None if data is None else data.model_dump(mode="json", exclude_unset=True))


def _published(corridor_file: Path, corridor: Corridor) -> Plan | None:
    """The plan that lies beside the corridor file for comparison, if there is one."""
    path = corridor_file.with_name("published.json")
    if not path.exists():
        return None
    plan = load_plan(path)
    plan.check_fits(corridor, str(path))
    return plan
