"""A day's plans beside today's timing, and their layout beside the others that were possible."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

from busband.data.day import DAYS_A_YEAR, Day
from busband.data.outcome import Figures
from busband.data.plan import Plan
from busband.data.settings import Settings
from busband.models import predict
from busband.optimize import search_plan
from busband.optimize.day import has_free_stops, weights_of
from busband.optimize.levers import Spot
from busband.optimize.parameters import SHARES
from busband.street.move_gain import MoveGain
from busband.studies.comparison import Comparison

log = logging.getLogger(__name__)


class Layout(NamedTuple):
    """Some stops, and each period's figures when it is timed for them."""

    kind: str  # shared, today or own
    period: str  # whose own it is
    moves: list[Spot]
    figures: list[Figures]


class DayMove(NamedTuple):
    gains: tuple[MoveGain, ...]  # by period
    hours_a_year: float  # of everyone on the street


@dataclass(frozen=True)
class DayComparison:
    day: Day
    periods: Sequence[Comparison]
    layouts: Sequence[Layout] = ()  # the shared one first
    days_a_year: float = DAYS_A_YEAR

    @property
    def settings(self) -> Settings:
        return self.periods[0].plan.settings or self.periods[0].settings

    @cached_property
    def moves(self) -> list[DayMove]:
        """The most valuable first."""
        by_period = (own.moves for own in self.periods)
        found = []
        for gains in zip(*by_period, strict=True):
            a_day = sum(p.hours * gain.person_s for p, gain in zip(self.day, gains, strict=True))
            found.append(DayMove(gains, a_day * self.days_a_year / 3600))
        return sorted(found, key=lambda move: -move.hours_a_year)

    def mean(self, values: Sequence[float | None]) -> float | None:
        """Over the day, as the search weighs its periods."""
        known = [value for value in values if value is not None]
        return fmean(known, self._weights) if len(known) == len(values) else None

    @cached_property
    def _weights(self) -> list[float]:
        return weights_of(self.day, self.settings)

    def cost(self, layout: Layout, period: int) -> float:
        """How far a layout's objective falls short of the best found for that period."""
        sign = -1 if self.settings.model == "ideal" else 1
        own, *all_ = (
            sign * (each.figures[period].objective or 0.0) for each in (layout, *self.layouts)
        )
        return own - min(all_)


def layouts_of(day: Day, plans: Sequence[Plan], threads: int | None = None) -> list[Layout]:
    """The day's layout, today's, and each period's own best; none if no stop was free to move."""
    own = [_for_comparing(plan.settings, len(day), threads) for plan in plans if plan.settings]
    if len(own) < len(day) or not has_free_stops(day, own[0]):
        return []
    known: dict[tuple[int, object], Figures] = {}

    def figures(k: int, layout: Plan, timed: Plan | None = None) -> Figures:
        if timed or (k, layout.stops) not in known:
            plan = timed or search_plan(day[k].corridor, own[k], layout)
            known.setdefault((k, layout.stops), predict(day[k].corridor, plan, own[k]).figures)
        return known[k, layout.stops]

    wanted = [("shared", "", plans[0]), ("today", "", Plan.today(day[0].corridor))]
    for k, period in enumerate(day):
        log.info("Finding the best stops for %s alone", period.name)
        figures(k, plans[k], plans[k])
        figures(k, best := search_plan(period.corridor, own[k]), best)
        wanted.append(("own", period.name, best))
    log.info("Timing every period for those stops, and for today's")
    return [
        Layout(kind, name, plan.moves(day[0].corridor), [figures(k, plan) for k in range(len(day))])
        for kind, name, plan in wanted
    ]


def _for_comparing(settings: Settings, periods: int, threads: int | None) -> Settings:
    share = (SHARES.day_layout if settings.confirm else 1) / periods
    limit = settings.time_limit and share * settings.time_limit
    return settings.replace(confirm=False, retime=False, time_limit=limit, threads=threads)
