"""What the study of a whole day holds. Everything is checked here, before any work."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from busband.data.corridor import Corridor
from busband.data.day import Day, Period
from busband.data.errors import InputError
from busband.data.settings import Settings
from busband.formats.day_files import load_day
from busband.optimize.day import has_free_stops
from busband.studies.comparison import fitting_seeds
from busband.studies.config import Config, DayEntry
from busband.studies.design import as_json, find_corridor, slug

PlainPeriods = Sequence[Mapping[str, Any]]
"""A day as plain data, which Snakemake can compare from one run to the next."""


@dataclass(frozen=True)
class DayStudy:
    """The answers to the rules' questions about one day."""

    day: Day
    entry: DayEntry
    config: Config

    @property
    def periods(self) -> PlainPeriods:
        return [vars(period) | {"corridor": as_json(period.corridor)} for period in self.day]

    @property
    def names(self) -> list[str]:
        """The names of the periods' files. They are numbered if any two would collide."""
        names = [slug(period.name) for period in self.day]
        if len({name.casefold() for name in names}) == len(names):
            return names
        return [f"{name}-{number}" for number, name in enumerate(names, start=1)]

    @property
    def options(self) -> dict[str, Any]:
        """The options of `solve`."""
        return self.config.options(self.entry.model, with_priority=True)

    def replay_options(self, name: str) -> dict[str, Any]:
        """The options of the replay of the period whose files have this name."""
        simulation = self.config.simulation
        corridor = self.day[self.names.index(name)].corridor
        options = simulation.model_dump(include={"first_seed", "backend", "generated"})
        return options | {"seeds": simulation.seeds or fitting_seeds(corridor), "bands": False}


def day_from(periods: PlainPeriods) -> Day:
    """The reverse of `DayStudy.periods`."""
    return tuple(
        Period(**{**period, "corridor": Corridor.checked(json.loads(period["corridor"]))})
        for period in periods
    )


def day_studies_of(config: Config, taken: Sequence[str] = ()) -> dict[str, DayStudy]:
    """The study of each day, by its folder under results/. That may not be `taken` already."""
    studies: dict[str, DayStudy] = {}
    for entry in config.days:
        files = [find_corridor(period) for period in entry.periods]
        day = load_day(files, entry.hours, entry.starts)
        name = slug(entry.name or "-".join(period.name for period in day))
        if name in studies or name in taken:
            raise InputError(f"config: days: two studies would share results/{name}; give a name")
        studies[name] = DayStudy(day, entry, config)
        # This raises now the error that the solve would raise later.
        has_free_stops(day, Settings.checked(studies[name].options, "config"))
    return studies
