"""The traffic model's best day.

1. Each period is searched alone, with stops of its own.
2. Chains flip a stop in all periods at once, and keep the flip if the day gains; see `flipping`.
3. The best layout so found races that of the heaviest period.
4. The winner is timed period by period.
"""

from collections.abc import Sequence

import numpy as np

from busband.data.day import Day
from busband.data.plan import Plan
from busband.data.settings import Settings
from busband.optimize.day.flipping import LayoutChains, distinct_layouts
from busband.optimize.day.parameters import DayParameters
from busband.optimize.stopping import StoppingRule, stopping_rule
from busband.optimize.traffic.finishing import with_notes, without_needless_moves
from busband.optimize.traffic.parameters import SearchParameters, Stage, weight_of
from busband.optimize.traffic.planner import Planner, plans_of
from busband.optimize.traffic.search import Search
from busband.optimize.traffic.workers import Workers

ALONE, FLIPPING, FINAL_RACE, LAST_TIMING = range(4)


def best_day(day: Day, settings: Sequence[Settings], weights: Sequence[float]) -> list[Plan]:
    """A plan for each period, all with the same stops."""
    rule = stopping_rule(settings[0].time_limit, SearchParameters().reserve_s)
    with rule.interruptible():
        plans = _DaySearch(day, settings, weights, rule).run()
    corridors = [period.corridor for period in day]
    plans = without_needless_moves(corridors, settings[0], plans, weights)
    return [
        with_notes(corridor, period_settings, plan, rule.interrupted)
        for corridor, period_settings, plan in zip(corridors, settings, plans, strict=True)
    ]


class _DaySearch:
    def __init__(
        self, day: Day, settings: Sequence[Settings], weights: Sequence[float], rule: StoppingRule
    ) -> None:
        self.day = day
        self.settings = settings
        self.weights = weights
        self.rule = rule
        self.parameters = DayParameters().scaled(settings[0].effort)
        self.heaviest = int(np.argmax(weights))

    def run(self) -> list[Plan]:
        alone = [self._search_alone(index) for index in range(len(self.day))]
        searches = [search for search, _ in alone]
        winner = self._final_race(self._finalists(searches))
        self._run_each(winner, self.parameters.last_timing, LAST_TIMING)
        return [
            plans_of([search], notes)[0] for search, (_, notes) in zip(winner, alone, strict=True)
        ]

    def _search_alone(self, index: int) -> tuple[Search, list[str]]:
        """One period's search at its best cycle, and the notes on its cycles."""
        parameters = self.parameters
        stages = parameters.heaviest_alone if index == self.heaviest else parameters.others_alone
        rule = self._part(ALONE, parts_left=len(self.day) - index)
        planner = Planner(self.day[index].corridor, self.settings[index], rule)
        search = planner.rank_cycles(weight_of(stages))[0]
        search.run(stages, rule, planner.workers)
        return search, planner.notes

    def _finalists(self, searches: list[Search]) -> list[list[Search]]:
        """For each layout of the final race, a search of every period under it."""
        rule = self._part(FLIPPING, parts_left=1)
        workers = Workers(self.settings[0].threads, rule)
        ends = LayoutChains(searches, self.weights, self.parameters, rule).run(workers)
        # Chains judge a layout on rough timings, and can leave a good one for that alone. So the
        # heaviest period's own layout is always a finalist.
        layouts = distinct_layouts([searches[self.heaviest].best, *(end[0] for end in ends)])
        return [
            [
                search.with_stops_of(layout, [*search.plans, *(end[index] for end in ends)])
                for index, search in enumerate(searches)
            ]
            for layout in layouts[: self.parameters.finalists]
        ]

    def _final_race(self, finalists: list[list[Search]]) -> list[Search]:
        if len(finalists) > 1:
            all_searches = [search for searches in finalists for search in searches]
            self._run_each(all_searches, self.parameters.final_race, FINAL_RACE)

        def day_cost(searches: list[Search]) -> float:
            return float(np.dot(self.weights, [search.best_cost for search in searches]))

        return min(finalists, key=day_cost)

    def _run_each(self, searches: list[Search], stages: Sequence[Stage], step: int) -> None:
        for index, search in enumerate(searches):
            rule = self._part(step, parts_left=len(searches) - index)
            workers = Workers(self.settings[0].threads, rule)
            workers.expect(weight_of(stages))
            search.run(stages, rule, workers)
            workers.finish()

    def _part(self, step: int, parts_left: int) -> StoppingRule:
        """The rule for the next of the equal parts that one of the four steps still has to do."""
        shares = self.parameters.time_shares
        rest_of_step = shares[step] / sum(shares[step:])
        return self.rule.share(rest_of_step / parts_left)
