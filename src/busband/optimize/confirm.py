"""Letting SUMO have the last word on a plan.

The traffic model is quick but can be wrong, and SUMO is slow but is the better judge. So:

1. Today's timing races: it runs in SUMO on two seeds.
2. In each round, the model is corrected to what SUMO has measured so far, and searches. Its best
   new plans race on the same two seeds. The plan that has saved the most is the leader.
3. If the limit allows, the best few plans meet in a run-off on more seeds.
4. The winner and today's timing take the final test, on seeds that chose nothing. Only a gain
   beyond the noise counts. Without one, the answer is to keep today's timing. A winner that lost
   on every seed of its race is rejected without this test.

There are three kinds of limit. A plain `confirm` has none, and runs two rounds of the full search.
`retime` sets itself a limit on counted work. A user's time limit takes the place of either.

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


class Stopped(Exception):
    """The time has run out, or the user has pressed Ctrl-C."""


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
    if plan.verdict and plan.verdict.status == "unconfirmed" and not rule.interrupted:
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
        """`may_keep_today` is False for a period of a day whose stops move.

        The winner is then returned even if it loses, and the day as a whole decides.
        """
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
        self._candidates: list[Plan] = []  # Those of the latest round, most promising first.
        self._winner: Plan | None = None
        self._left_out: list[Plan] = []  # SUMO did not run these as planned.

    def run(self) -> Confirmation:
        """If the time runs out or Ctrl-C comes first, the plan is the best so far, unconfirmed."""
        try:
            standings = self._race_today()
            self._run_rounds(standings)
            winner = self._run_off(standings) if self._schedule.has_run_off else standings.leader
            return self._final_test(standings, winner)
        except Stopped:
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
        search_rule = self._rule.part(allowance.search_limit)
        self._candidates = self._search(round_index, standings, search_rule)
        if self._rule.interrupted:
            raise Stopped
        racing = self._untried_candidates()[: allowance.races]
        if not racing:
            return
        used_before = self._rule.used
        for rival in self._race(racing):
            standings.rivals.append(rival)
            change = _in_words(standings.gain(rival))
            self._say(f"in SUMO, a plan at a cycle of {rival.street.cycle_s:g} s has {change}")
        self._schedule.record_races(len(racing), self._rule.used - used_before)

    def _untried_candidates(self) -> list[Plan]:
        """The latest round's candidates that SUMO has not seen."""
        standings = self._standings
        return [
            plan
            for plan in self._candidates
            if plan not in self._left_out and not (standings and standings.has_raced(plan))
        ]

    def _race(self, plans: Sequence[Plan]) -> list[Measurement]:
        """The plans' measurements. A plan that SUMO does not run as planned is left out."""
        try:
            return self._measure(plans, self._parameters.race_seeds)
        except BusbandError as error:
            if len(plans) == 1:
                log.warning("A plan was left out. %s", error)
                self._left_out += plans
                return []
        # The error does not say which plan failed, so each one races alone.
        return [measurement for plan in plans for measurement in self._race([plan])]

    def _run_off(self, standings: Standings) -> Measurement | None:
        """The best of the leading plans on more seeds, since two seeds can flatter a plan."""
        leading = standings.ranked[: self._parameters.run_off_plans]
        finalists = [rival for rival in leading if standings.gain(rival) > 0]
        if len(finalists) < 2:
            return standings.leader
        seeds = self._parameters.run_off_seeds
        self._say(f"racing the {len(finalists)} best plans on {len(seeds)} more seeds")
        again = self._measure([finalist.plan for finalist in finalists], seeds)
        return standings.run_off_winner(finalists, again)

    def _final_test(self, standings: Standings, winner: Measurement | None) -> Confirmation:
        """The winner, if it beats today on seeds that did not choose it; or else today's plan."""
        untried = self._untried_candidates()
        if winner is None and not untried:
            return self._without_challenger(standings)
        # If there was no time for any race, the model's best takes the test.
        plan = self._winner = winner.plan if winner else untried[0]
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
        reason = (
            "no plan beat it beyond the noise. "
            f"The best has {_in_words(costs.gain)} in {len(before.runs)} runs of SUMO."
        )
        return Confirmation(self._todays_plan(before, reason), costs)

    def _without_challenger(self, standings: Standings) -> Confirmation:
        """The answer if the search found only today's plan, or only plans that SUMO left out."""
        if not self._may_keep_today:
            raise BusbandError(f"{self._corridor.name}: SUMO ran no plan with the day's stops")
        reason = "SUMO ran no other as planned." if self._left_out else "the search found no other."
        return Confirmation(self._todays_plan(standings.today, reason))

    def _todays_plan(self, measured: Measurement, reason: str) -> Plan:
        """Today's plan as the answer. It carries the search's notes, such as on cycles left out."""
        text = f"Keep {baseline_of(self._corridor)}: {reason}"
        verdict = Verdict(
            status="today", text=text, seeds=len(measured.runs), today=measured.figures
        )
        searched = self._winner or next(iter(self._candidates), self._today)
        return self._today.replace(solver=searched.solver, verdict=verdict)

    def _best_so_far(self) -> Plan:
        """The plan to give without a verdict. It is none that SUMO has found worse than today's."""
        standings = self._standings
        leader = standings.leader if standings else None
        if standings and leader and (standings.gain(leader) > 0 or not self._may_keep_today):
            return self._winner or leader.plan
        if not self._candidates:  # The model still finds some, in whatever time is left.
            self._candidates = self._search(0, standings, self._rule.share(1))
        untried = self._untried_candidates()
        if untried:
            return untried[0]
        return self._today if self._may_keep_today else self._candidates[0]

    def _unconfirmed_plan(self) -> Plan:
        plan = self._best_so_far()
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
        except TimeoutError:
            raise Stopped from None
        except BusbandError as error:
            if self._rule.interrupted and not isinstance(error, InputError):
                raise Stopped from None  # Ctrl-C has reached SUMO too, and ended it.
            raise
        self._rule.charge(sum(measurement.work for measurement in measurements))
        return measurements

    def _say(self, message: str) -> None:
        expected = self._rule.limit or self._parameters.retime_work
        advance(TASK, min(self._rule.used / expected, 0.99))
        self._rule.say(message)


def _in_words(gain: float) -> str:
    return f"{abs(gain):.1%} {'less' if gain > 0 else 'more'} delay"
