"""The study of a whole day: what it holds, and what its rules do."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from busband.data.corridor import Corridor
from busband.data.day import Day, Period
from busband.data.errors import InputError
from busband.data.outcome import Figures
from busband.data.plan import Plan, Verdict
from busband.data.settings import ReplayOptions, Settings
from busband.formats.day_files import load_day
from busband.formats.files import write_file
from busband.formats.plan_file import load_plan, save_plan
from busband.optimize.day import find_plans, has_free_stops
from busband.studies.comparison import fitting_seeds, in_traffic
from busband.studies.config import Config, DayEntry
from busband.studies.day import DayComparison, Layout, layouts_of
from busband.studies.design import as_json, find_corridor, slug

Periods = Sequence[Mapping[str, Any]]  # a day as plain data, which Snakemake can compare
_LAYOUTS = TypeAdapter(list[Layout])
_MEASURED = TypeAdapter(tuple[tuple[Figures, ...], Verdict | None])


@dataclass(frozen=True)
class DayStudy:
    day: Day
    entry: DayEntry
    config: Config

    @property
    def periods(self) -> Periods:
        return [vars(period) | {"corridor": as_json(period.corridor)} for period in self.day]

    @property
    def names(self) -> list[str]:
        """Of the periods' files."""
        names = [slug(period.name) for period in self.day]
        is_unique = len(set(map(str.casefold, names))) == len(names)
        return names if is_unique else [f"{name}-{k + 1}" for k, name in enumerate(names)]

    @property
    def options(self) -> dict[str, Any]:
        return self.config.options(self.entry.model, with_priority=True)

    def replay_options(self, name: str) -> dict[str, Any]:
        stated, corridor = self.config.simulation, self.day[self.names.index(name)].corridor
        keys = stated.model_dump(include={"first_seed", "backend", "generated"})
        return keys | {"seeds": stated.seeds or fitting_seeds(corridor), "bands": False}


def day_studies_of(config: Config, taken: Sequence[str] = ()) -> dict[str, DayStudy]:
    """By the name of each one's folder under results/. Everything is checked here."""
    found: dict[str, DayStudy] = {}
    for entry in config.days:
        day = load_day(list(map(find_corridor, entry.periods)), entry.hours, entry.starts)
        name = slug(entry.name or "-".join(period.name for period in day))
        if name in (*found, *taken):
            raise InputError(f"config: days: two studies would share results/{name}; give a name")
        found[name] = DayStudy(day, entry, config)
        has_free_stops(day, Settings.checked(found[name].options, "config"))
    return found


def solve_day(
    periods: Periods, options: Mapping[str, Any], folder: str, names: Sequence[str], threads: int
) -> None:
    plans = find_plans(_day(periods), Settings.checked({**options, "threads": threads}))
    for plan, name in zip(plans, names, strict=True):
        save_plan(plan, Path(folder, f"{name}.json"))


def compare_layouts(periods: Periods, plans: Sequence[Plan], output: str, threads: int) -> None:
    write_file(Path(output), _LAYOUTS.dump_json(layouts_of(_day(periods), plans, threads)))


def replay_period(
    periods: Periods, plans: Sequence[Plan], index: int, options: Mapping[str, Any], output: str
) -> None:
    found = in_traffic(
        _day(periods)[index].corridor, plans[index], ReplayOptions.checked(dict(options))
    )
    write_file(Path(output), _MEASURED.dump_json((found.measured, found.verdict)))


def plans_in(folder: str, names: Sequence[str]) -> list[Plan]:
    return [load_plan(Path(folder, f"{name}.json")) for name in names]


def day_results(
    periods: Periods, plans: Sequence[Plan], runs: Sequence[str], layouts: str, days_a_year: float
) -> DayComparison:
    day, found = _day(periods), []
    for index, run in enumerate(runs):
        measured, verdict = _MEASURED.validate_json(Path(run).read_bytes())
        predicted = in_traffic(day[index].corridor, plans[index], None)
        found.append(replace(predicted, measured=measured, verdict=verdict))
    return DayComparison(
        day, found, _LAYOUTS.validate_json(Path(layouts).read_bytes()), days_a_year
    )


def _day(periods: Periods) -> Day:
    return tuple(
        Period(**{**own, "corridor": Corridor.checked(json.loads(own["corridor"]))})
        for own in periods
    )
