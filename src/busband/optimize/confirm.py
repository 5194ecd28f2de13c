"""Letting SUMO have the last word on a plan.

The traffic model is quick but can be wrong, and SUMO is slow but is the better judge. So:

1. Today's timing races: it runs in SUMO on two seeds.
2. In each round, the model is corrected to what SUMO has measured so far, and searches. Its best
   new plans race on the same two seeds. The plan that has saved the most is the leader.
3. If the limit allows, the best few plans meet in a run-off on more seeds.
4. The winner and today's timing take the final test, on seeds that chose nothing. Only a gain
   beyond the noise counts. Without one, the answer is to keep today's timing.

`schedule` shares out the limit, `candidates` searches, `standings` ranks, and `paired` decides.
"""

import logging
import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from busband.data.corridor import Corridor
from busband.data.errors import BusbandError, InputError
from busband.data.plan import Plan, SolverRecord, Verdict
from busband.data.progress import advance
from busband.data.settings import Settings
from busband.optimize.candidates import CandidateSearch
from busband.optimize.measurement import Measurement, measure
from busband.optimize.paired import PairedCosts, measured_costs
from busband.optimize.parameters import ConfirmParameters
from busband.optimize.schedule import RoundAllowance, Schedule
from busband.optimize.standings import Standings
from busband.optimize.stopping import StoppingRule, stopping_rule
from busband.optimize.traffic.finishing import with_notes
from busband.optimize.verdicts import baseline_of, measured_verdict

log = logging.getLogger(__name__)

TASK = "Racing plans in SUMO"

Measurer = Callable[[Sequence[Plan], range, float | None], list[Measurement]]
"""Runs plans on seeds, until a deadline on the monotonic clock."""
Searcher = Callable[[int, Standings | None, StoppingRule], list[Plan]]
"""Gives the candidates of the round with this index, most promising first."""


class Confirmation(NamedTuple):
    """A plan with its verdict, and the costs that the verdict rests on, if SUMO got so far."""

    plan: Plan
    costs: PairedCosts | None = None


def confirm(
    corridor: Corridor, settings: Settings, baseline: Plan | None = None, layout: Plan | None = None
) -> Confirmation:
    """The best plan that SUMO bears out, or else today's.

    `baseline` stands in for today's timing where that is only assumed. With a `layout`, the stops
    are those of that plan.
    """
    parameters = ConfirmParameters().scaled(settings.effort)
    rule = stopping_rule(settings.time_limit, parameters.reserve_s)
    contest = Contest(
        corridor,
        settings,
        parameters,
        rule,
        today=baseline or Plan.today(corridor),
        search=CandidateSearch(corridor, settings, parameters, layout),
        measure=partial(measure, corridor, settings),
        may_keep_today=layout is None or not layout.moves(corridor),
    )
    with rule.interruptible():
        plan, costs = contest.run()
    advance(TASK, 1)
    failures = []
    if costs is None and not rule.interrupted:
        failures.append("The time limit left no room for SUMO's test.")
    plan = plan.replace(solver=plan.solver or SolverRecord(status="feasible"), baseline=baseline)
    return Confirmation(with_notes(corridor, settings, plan, rule.interrupted, failures), costs)


class Contest:
    """The four steps above. It is given its search and its SUMO, so that tests can script them."""

    def __init__(
        self,
        corridor: Corridor,
        settings: Settings,
        parameters: ConfirmParameters,
        rule: StoppingRule,
        *,
        today: Plan,
        search: Searcher,
        measure: Measurer,
        may_keep_today: bool = True,
    ) -> None:
        """In a day whose stops move, one period may not keep today's plan: the day decides."""
        self._corridor = corridor
        self._settings = settings
        self._parameters = parameters
        self._rule = rule
        self._today = today
        self._search = search
        self._measure_in_sumo = measure
        self._may_keep_today = may_keep_today
        self._schedule = Schedule(rule, parameters, len(corridor.intersections), settings.retime)
        self._standings: Standings | None = None
        self._favourite: Plan | None = None  # The plan to give if no verdict is reached.

    def run(self) -> Confirmation:
        """If the time runs out or Ctrl-C comes first, the plan is the best so far, unconfirmed."""
        try:
            standings = self._race_today()
            self._run_rounds(standings)
            winner = self._run_off(standings) if self._schedule.has_run_off else standings.leader
            return self._final_test(standings, winner)
        except TimeoutError:
            return Confirmation(self._unconfirmed_plan())

    def _race_today(self) -> Standings:
        self._say("running today's timing in SUMO")
        parameters = self._parameters
        used_before = self._rule.used
        [today] = self._measure([self._today], parameters.race_seeds, parameters.todays_race_share)
        self._schedule.record_races(1, self._rule.used - used_before)
        self._schedule.plan_ahead()
        self._standings = Standings(today, self._settings, parameters.jam_penalty)
        return self._standings

    def _run_rounds(self, standings: Standings) -> None:
        """Search and race, until the limit or the rounds are used up, or no new leader comes."""
        rounds_without_new_leader = 0
        for round_index in range(self._schedule.most_rounds):
            leader = standings.leader
            if leader and standings.gain(leader) > self._parameters.clear_gain:
                self._schedule.settle_for_clear_gain()
            allowance = self._schedule.allowance(round_index)
            if allowance is None or rounds_without_new_leader == self._parameters.patience:
                return
            self._run_round(round_index, allowance, standings)
            if not allowance.races:
                return
            if standings.leader is leader:
                rounds_without_new_leader += 1
            else:
                rounds_without_new_leader = 0

    def _run_round(self, round_index: int, allowance: RoundAllowance, standings: Standings) -> None:
        self._say(f"searching, round {round_index + 1}")
        candidates = self._search(round_index, standings, self._rule.part(allowance.search_limit))
        self._favourite = standings.leader.plan if standings.leader else candidates[0]
        if self._rule.interrupted:
            raise TimeoutError
        new_plans = [plan for plan in candidates if not standings.has_raced(plan)]
        racing = new_plans[: allowance.races]
        if not racing:
            return
        used_before = self._rule.used
        for rival in self._race(racing):
            standings.rivals.append(rival)
            change = _in_words(standings.gain(rival))
            self._say(f"in SUMO, a plan at a cycle of {rival.street.cycle_s:g} s has {change}")
        self._schedule.record_races(len(racing), self._rule.used - used_before)

    def _race(self, plans: Sequence[Plan]) -> list[Measurement]:
        """The plans' measurements. A plan that SUMO does not run as planned is left out."""
        try:
            return self._measure(plans, self._parameters.race_seeds)
        except BusbandError as error:
            if len(plans) == 1:
                log.warning("A plan was left out. %s", error)
                return []
        # The error does not say which plan failed, so each one races alone.
        return [measurement for plan in plans for measurement in self._race([plan])]

    def _run_off(self, standings: Standings) -> Measurement | None:
        """The best of the leading plans on more seeds, since two seeds can flatter a plan."""
        leading = standings.ranked[: self._parameters.run_off_plans]
        finalists = [rival for rival in leading if standings.gain(rival) > 0]
        if len(finalists) < 2:
            return standings.leader
        self._favourite = finalists[0].plan
        seeds = self._parameters.run_off_seeds
        self._say(f"racing the {len(finalists)} best plans on {len(seeds)} more seeds")
        again = self._measure([finalist.plan for finalist in finalists], seeds)
        return standings.run_off_winner(finalists, again)

    def _final_test(self, standings: Standings, winner: Measurement | None) -> Confirmation:
        """The winner, if it beats today on seeds that did not choose it; or else today's plan."""
        # If no plan got to race, the model's best takes the test.
        plan = winner.plan if winner else self._favourite
        assert plan is not None
        self._favourite = plan
        lost_every_race = winner is not None and max(standings.costs(winner).savings_s) <= 0
        if winner and lost_every_race and self._may_keep_today:
            # It lost even on the seeds that chose it, so fresh ones would be wasted.
            before, after = standings.today, winner
        else:
            seeds = self._schedule.test_seeds()
            self._say(f"testing the best plan against today's on {len(seeds)} fresh seeds")
            before, after = self._measure([self._today, plan], seeds)

        costs = measured_costs(before, after, self._settings)
        if costs.finding == "better" or not self._may_keep_today:
            verdict = measured_verdict(self._corridor, before.figures, after.figures, costs)
            return Confirmation(plan.replace(verdict=verdict), costs)
        runs = len(before.seeds)
        text = (
            f"Keep {baseline_of(self._corridor)}: no plan beat it beyond the noise. "
            f"The best has {_in_words(costs.gain)} in {runs} runs of SUMO."
        )
        verdict = Verdict(status="today", text=text, seeds=runs, today=before.figures)
        return Confirmation(self._today.replace(solver=plan.solver, verdict=verdict), costs)

    def _unconfirmed_plan(self) -> Plan:
        """The best plan so far. If there is none yet, the model finds one in what time is left."""
        plan = self._favourite or self._search(0, self._standings, self._rule.share(1))[0]
        if self._rule.interrupted:
            text = "Not confirmed in SUMO: it was interrupted."
        else:
            text = "Not confirmed in SUMO: the time ran out."
            if self._schedule.race_cost:
                needed_s = self._parameters.fewest_races * self._schedule.race_cost
                text += f" Allow {math.ceil(needed_s)} s."
        return plan.replace(verdict=Verdict(status="unconfirmed", text=text))

    def _measure(self, plans: Sequence[Plan], seeds: range, share: float = 1) -> list[Measurement]:
        """Run plans in SUMO and count the work. A time limit stops it after `share` of the rest."""
        seconds_left = self._rule.seconds_left
        deadline = None if seconds_left is None else time.monotonic() + share * seconds_left
        try:
            measurements = self._measure_in_sumo(plans, seeds, deadline)
        except BusbandError as error:
            if self._rule.interrupted and not isinstance(error, InputError):
                raise TimeoutError from None  # Ctrl-C has reached SUMO too, and ended it.
            raise
        self._rule.charge(sum(measurement.work for measurement in measurements))
        return measurements

    def _say(self, message: str) -> None:
        expected = self._rule.limit or self._parameters.retime_work
        advance(TASK, min(self._rule.used / expected, 0.99))
        self._rule.say(message)


def _in_words(gain: float) -> str:
    return f"{abs(gain):.1%} {'less' if gain > 0 else 'more'} delay"
