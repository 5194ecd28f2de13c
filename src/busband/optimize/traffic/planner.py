"""From a corridor and its settings to the best plans found: first the cycle, then the rest."""

from collections.abc import Sequence
from dataclasses import dataclass

from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.plan import Plan, SolverRecord
from busband.data.settings import Settings
from busband.models.traffic.network import choices_of
from busband.models.traffic.tables.records import Floats
from busband.optimize.stopping import StoppingRule, stopping_rule
from busband.optimize.traffic.annealing import run_steps
from busband.optimize.traffic.cycles import allowed_cycles, close_in, sweep_size
from busband.optimize.traffic.finishing import with_notes, without_needless_moves
from busband.optimize.traffic.parameters import SearchParameters, weight_of
from busband.optimize.traffic.search import Search
from busband.optimize.traffic.space import choices_from, plan_of
from busband.optimize.traffic.workers import Workers
from busband.street import Street


def optimize(corridor: Corridor, settings: Settings, layout: Plan | None = None) -> Plan:
    """The best plan found. Its status is always `feasible`: a sampled search proves nothing."""
    rule = stopping_rule(settings.time_limit, SearchParameters().reserve_s)
    with rule.interruptible():
        plan = Planner(corridor, settings, rule, layout=layout).best_plans()[0]
    return with_notes(corridor, settings, plan, rule.interrupted)


@dataclass
class Planner:
    """One run of the traffic search, within the limit of `rule`."""

    corridor: Corridor
    settings: Settings
    rule: StoppingRule
    loads: Floats | None = None
    """Factors that correct the model's links to what SUMO measured."""
    layout: Plan | None = None
    """A plan whose stops every plan has to have."""

    def __post_init__(self) -> None:
        self.parameters = SearchParameters().scaled(self.settings.effort)
        self.workers = Workers(self.settings.threads, self.rule)
        self.cycles, self.notes = allowed_cycles(self.corridor, self.settings)

    def best_plans(self) -> list[Plan]:
        """The best plan at each of the most promising cycles, best first."""
        stages = self.parameters.stages
        finalist_count = min(self.parameters.finalist_cycles, len(self.cycles))
        finalists = self.rank_cycles(finalist_count * weight_of(stages))[:finalist_count]
        for index, search in enumerate(finalists):
            search.run(stages, self.rule.share(1 / (len(finalists) - index)), self.workers)
        self.workers.finish()
        plans = plans_of(sorted(finalists, key=lambda search: search.best_cost), self.notes)
        stops_may_move = len(finalists[0].space.stops) > 0
        if not stops_may_move:
            return plans
        return [
            without_needless_moves([self.corridor], self.settings, [plan], [1.0])[0]
            for plan in plans
        ]

    def rank_cycles(self, later_weight: float) -> list[Search]:
        """A rough search at each cycle that was tried, best first.

        `later_weight` is that of the stages that the caller will run next, for the progress bar.
        """
        if len(self.cycles) == 1:
            self.workers.expect(later_weight)
            return [self._new_search(self.cycles[0])]
        sweep, grid = self.parameters.sweep, self.parameters.cycle_grid
        most_searches = sweep_size(len(self.cycles), grid)
        self.workers.expect(later_weight + most_searches * weight_of(sweep))
        slots = most_searches / self.parameters.sweep_share
        searches: dict[int, Search] = {}

        def rough_cost(index: int) -> float | None:
            if searches and self.rule.is_spent:
                return None
            search = self._new_search(self.cycles[index])
            search.run(sweep, self.rule.share(1 / (slots - len(searches))), self.workers)
            searches[index] = search
            return search.best_cost

        todays = [i for i, cycle_s in enumerate(self.cycles) if cycle_s == self.corridor.cycle_s]
        return [searches[index] for index in close_in(len(self.cycles), grid, todays, rough_cost)]

    def _new_search(self, cycle_s: float | None) -> Search:
        """It starts from today's plan, or from the widest band if today's is too narrow."""
        search = Search(self.corridor, self.settings, cycle_s, self.loads)
        self.rule.charge(search.set_up_work)
        if search.space.decisions:
            self.rule.load_compiled(run_steps, lambda: search.cost(search.start))
        if not search.has_band(search.start):
            search.start = choices_from(search.street, self._widest_band(cycle_s))
        if self.layout is None:
            return search
        return search.with_stops_of(choices_of(Street.of(self.corridor, self.layout)), search.plans)

    def _widest_band(self, cycle_s: float | None) -> Plan:
        """The ideal model's plan for the cars' band alone."""
        from busband.optimize import ideal

        settings = self.settings.replace(
            model="ideal",
            scheme="joint" if self.settings.scheme == "robust" else self.settings.scheme,
            rho=0.0,
            cycle=cycle_s,
            min_band=0.0,
            per_person=False,
            splits=False,
            confirm=False,
            retime=False,
            priority=False,
            max_equipped=None,
            max_car_delay=None,
        )
        rule = self.rule.share(self.parameters.widest_band_share)
        return ideal.optimize(self.corridor, settings, rule)


def plans_of(searches: Sequence[Search], notes: Sequence[str]) -> list[Plan]:
    """The best plan of each search that reached the minimum band. The first one has to."""
    if not searches[0].has_band(searches[0].best):
        least_s = searches[0].settings.min_band
        raise InputError(f"min_band: no plan was found with a band of {least_s:g} s")
    record = SolverRecord(status="feasible", notes=tuple(notes))
    return [
        plan_of(search.street, search.levers, search.best).replace(solver=record)
        for search in searches
        if search.has_band(search.best)
    ]
