"""A day's plans beside today's timing, and their layout beside the others that were possible."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import Literal, NamedTuple

from busband.data.day import DAYS_A_YEAR, Day
from busband.data.outcome import Figures
from busband.data.plan import Plan
from busband.data.settings import Settings
from busband.models import predict
from busband.optimize import search_plan, with_time_share
from busband.optimize.day import has_free_stops, weights_of
from busband.optimize.levers import Spot
from busband.optimize.paired import Finding, day_costs
from busband.optimize.parameters import SHARES
from busband.street.move_gain import MoveGain
from busband.studies.comparison import Comparison

log = logging.getLogger(__name__)


class Layout(NamedTuple):
    """The sides of all stops, and each period's figures when it is timed for them."""

    kind: Literal["shared", "today", "own"]
    period: str
    """The period whose own best layout it is; empty for the other kinds."""
    moves: list[Spot]
    figures: list[Figures]


class DayMove(NamedTuple):
    """What one stop move earns in each period, and in a year for everyone on the street."""

    gains: tuple[MoveGain, ...]
    hours_a_year: float


@dataclass(frozen=True)
class DayComparison:
    day: Day
    periods: Sequence[Comparison]
    layouts: Sequence[Layout] = ()
    """As `layouts_of` gives them."""
    days_a_year: float = DAYS_A_YEAR

    @property
    def settings(self) -> Settings:
        """Those that the day was solved with, if its plans say."""
        return self.periods[0].plan.settings or self.periods[0].settings

    @property
    def finding(self) -> Finding:
        """Whether the plans beat today's timing in SUMO, over the whole day."""
        costs = [period.costs for period in self.periods if period.costs]
        if len(costs) < len(self.periods):
            return "too_few_runs"
        return day_costs(costs, self._weights).finding

    @cached_property
    def moves(self) -> list[DayMove]:
        """The stop moves, the most valuable first."""
        moves = []
        for gains in zip(*(period.moves for period in self.periods), strict=True):
            pairs = zip(self.day, gains, strict=True)
            seconds_a_day = sum(period.hours * gain.person_s for period, gain in pairs)
            moves.append(DayMove(gains, seconds_a_day * self.days_a_year / 3600))
        return sorted(moves, key=lambda move: -move.hours_a_year)

    def mean(self, values: Sequence[float | None]) -> float | None:
        """The mean of a figure over the periods, weighed as in the search. None if any lacks it."""
        known = [value for value in values if value is not None]
        return fmean(known, self._weights) if len(known) == len(values) else None

    def cost(self, layout: Layout, period: int) -> float:
        """How far a layout's figure `objective` falls short of the best layout's in one period."""
        objectives = [other.figures[period].objective or 0.0 for other in self.layouts]
        best = max(objectives) if self.settings.model == "ideal" else min(objectives)
        return abs((layout.figures[period].objective or 0.0) - best)

    @cached_property
    def _weights(self) -> list[float]:
        return weights_of(self.day, self.settings)


def layouts_of(day: Day, plans: Sequence[Plan], threads: int | None = None) -> list[Layout]:
    """The day's layout, then today's, then each period's own best.

    There are none if no stop was free to move, or if a plan does not say how it was solved.
    """
    settings = [_for_comparing(plan.settings, len(day), threads) for plan in plans if plan.settings]
    if len(settings) < len(day) or not has_free_stops(day, settings[0]):
        return []
    timed = _TimedLayouts(day, settings)
    own_bests = []
    for index, period in enumerate(day):
        log.info("Finding the best stops for %s alone", period.name)
        own_bests.append(search_plan(period.corridor, settings[index]))
        timed.add(index, plans[index])
        timed.add(index, own_bests[index])
    log.info("Timing every period for those stops, and for today's")
    return [
        timed.layout("shared", "", plans[0]),
        timed.layout("today", "", Plan.today(day[0].corridor)),
        *(timed.layout("own", p.name, best) for p, best in zip(day, own_bests, strict=True)),
    ]


class _TimedLayouts:
    """Each period's figures under each layout, so that no period is timed twice for one layout."""

    def __init__(self, day: Day, settings: Sequence[Settings]) -> None:
        self._day = day
        self._settings = settings
        self._figures: dict[tuple[int, object], Figures] = {}

    def add(self, index: int, plan: Plan) -> None:
        """Take a plan as the period's timing for its stops, unless there is one already."""
        if (index, plan.stops) not in self._figures:
            outcome = predict(self._day[index].corridor, plan, self._settings[index])
            self._figures[index, plan.stops] = outcome.figures

    def layout(self, kind: Literal["shared", "today", "own"], name: str, stops: Plan) -> Layout:
        for index, period in enumerate(self._day):
            if (index, stops.stops) not in self._figures:
                self.add(index, search_plan(period.corridor, self._settings[index], stops))
        figures = [self._figures[index, stops.stops] for index in range(len(self._day))]
        return Layout(kind, name, stops.moves(self._day[0].corridor), figures)


def _for_comparing(settings: Settings, periods: int, threads: int | None) -> Settings:
    """The model's search alone, with as much time as it had for one period of the day."""
    share = SHARES.day_layout if settings.confirm else 1
    limited = with_time_share(settings, share / periods)
    return limited.replace(confirm=False, retime=False, threads=threads)
