"""The jobs of a whole day's study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from busband.data.outcome import Figures
from busband.data.plan import Plan, Verdict
from busband.data.settings import ReplayOptions, Settings
from busband.formats.files import write_file
from busband.formats.plan_file import load_plan, save_plan
from busband.optimize.day import find_plans
from busband.optimize.paired import PairedCosts
from busband.studies.comparison import in_traffic
from busband.studies.day import DayComparison, Layout, layouts_of
from busband.studies.day_study import PlainPeriods, day_from


@dataclass(frozen=True)
class PeriodReplay:
    """What SUMO showed of one period: the measured part of a `Comparison`."""

    measured: tuple[Figures, ...]
    verdict: Verdict | None
    costs: PairedCosts | None


_LAYOUTS_FILE = TypeAdapter(list[Layout])
_REPLAY_FILE = TypeAdapter(PeriodReplay)


def solve_day(
    periods: PlainPeriods,
    options: Mapping[str, Any],
    folder: str,
    names: Sequence[str],
    threads: int,
) -> None:
    plans = find_plans(day_from(periods), Settings.checked({**options, "threads": threads}))
    for plan, name in zip(plans, names, strict=True):
        save_plan(plan, Path(folder, f"{name}.json"))


def plans_in(folder: str, names: Sequence[str]) -> list[Plan]:
    """The plans that `solve_day` wrote."""
    return [load_plan(Path(folder, f"{name}.json")) for name in names]


def compare_layouts(
    periods: PlainPeriods, plans: Sequence[Plan], output: str, threads: int
) -> None:
    layouts = layouts_of(day_from(periods), plans, threads)
    write_file(Path(output), _LAYOUTS_FILE.dump_json(layouts))


def replay_period(
    periods: PlainPeriods,
    plans: Sequence[Plan],
    index: int,
    options: Mapping[str, Any],
    output: str,
) -> None:
    """Run one period's plan and today's timing on the same seeds."""
    corridor = day_from(periods)[index].corridor
    compared = in_traffic(corridor, plans[index], ReplayOptions.checked(dict(options)))
    replay = PeriodReplay(compared.measured, compared.verdict, compared.costs)
    write_file(Path(output), _REPLAY_FILE.dump_json(replay))


def day_results(
    periods: PlainPeriods,
    plans: Sequence[Plan],
    replay_files: Sequence[str],
    layouts_file: str,
    days_a_year: float,
) -> DayComparison:
    """The day as its page shows it, from the files of the jobs above."""
    day = day_from(periods)
    comparisons = []
    for period, plan, replay_file in zip(day, plans, replay_files, strict=True):
        replay = _REPLAY_FILE.validate_json(Path(replay_file).read_bytes())
        predicted = in_traffic(period.corridor, plan, None)
        comparisons.append(replace(predicted, **vars(replay)))
    layouts = _LAYOUTS_FILE.validate_json(Path(layouts_file).read_bytes())
    return DayComparison(day, comparisons, layouts, days_a_year)
