"""Letting SUMO have the last word: search, race, correct the model, and test the winner afresh."""

import logging
import math
import time
from contextlib import suppress
from dataclasses import dataclass, field
from statistics import fmean

from busband.data.corridor import Corridor
from busband.data.errors import BusbandError, InputError
from busband.data.plan import Plan, SolverRecord, Verdict
from busband.data.progress import advance
from busband.data.settings import Settings
from busband.models.traffic.correction import fit_loads
from busband.optimize.budget import Budget
from busband.optimize.race import Entrant, gains, is_better, measure, trusted
from busband.optimize.traffic.budget import ThreadedBudget
from busband.optimize.traffic.cycles import allowed_cycles, nearby
from busband.optimize.traffic.driver import best_plans, with_notes
from busband.optimize.verdicts import baseline_of, measured_verdict

log = logging.getLogger(__name__)

TASK = "Racing plans in SUMO"
RACE_SEED, RUN_OFF_SEED, FRESH_SEED = 10_001, 15_001, 20_001  # far from those of `simulate`
RACE_SEEDS, RUN_OFF_SEEDS, FRESH_SEEDS, FEWEST_SEEDS = 2, 4, 8, 3
ROUNDS, MOST_ROUNDS = 2, 12  # without a time limit, and with one
CLEAR_GAIN, CLEAR_SEEDS = 0.25, 4  # so large a gain needs fewer fresh seeds, and no overtime
SWEEPS = 2  # the first rounds, in which the model chooses the cycle
PATIENCE = 6  # rounds without a new leader
RUN_OFF, RUN_OFF_SHARE = 3, 0.2  # the best plans race again, if that takes little of the time
FITTED = 8  # the best plans that the model is corrected to
RETIME_S = 270.0  # without a time limit, `retime` takes this long
RETIME_RACES = 9  # or as long as this many races, if SUMO is too slow for that
LEAST_SEARCH_S = 12.0  # that makes one more round worth while
SEARCH_S = 4.0  # for each signal, beyond which a round's search gains little
TEST_SHARE = 0.3  # of the time, for the fresh seeds
SPARE = 1.1  # a plan's runs may take this much longer than those so far
TEST_SPARE = 1.25  # and the last test this much again, since without it there is no verdict
RESERVE_S = 1.5  # of a time limit, for the plan's prediction


@dataclass
class _Contest:
    corridor: Corridor
    settings: Settings
    budget: Budget
    today: Plan
    layout: Plan | None  # whose stops every plan has to have
    found: list[Plan] = field(
        default_factory=list
    )  # by the model, of the last round, most promising first
    raced: list[Entrant] = field(default_factory=list)  # today's first
    races_s: list[float] = field(default_factory=list)  # how long each plan's race took

    @property
    def race_s(self) -> float:
        """What to allow for one more. Only a user's time limit has to hold at worst."""
        return SPARE * (max if self.settings.time_limit else fmean)(self.races_s or [0.0])

    def run(self) -> Plan:
        """Raises a TimeoutError if the time runs out before there is a verdict."""
        self._say("running today's timing in SUMO")
        self._race([self.today], share=0.4)
        if self.settings.retime and self.budget.seconds is None:
            self.budget.seconds = max(RETIME_S, RETIME_RACES * self.race_s)
        whole_s, idle = self.budget.seconds, 0
        seeds = self._seeds(whole_s and TEST_SHARE * whole_s, FEWEST_SEEDS)
        run_off_s = RUN_OFF * RUN_OFF_SEEDS / RACE_SEEDS * self.race_s
        has_run_off = whole_s is not None and run_off_s < RUN_OFF_SHARE * whole_s
        for done in range(ROUNDS if whole_s is None else MOST_ROUNDS):
            leader = self._leader()
            if leader and self._gain(leader) > CLEAR_GAIN:
                seeds = min(seeds, CLEAR_SEEDS)
                if self.settings.retime and not self.settings.time_limit:
                    self.budget.seconds = RETIME_S
            reserve_s = seeds * TEST_SPARE * self.race_s
            if idle == PATIENCE or not self._round(done, reserve_s + has_run_off * run_off_s):
                break
            idle = idle + 1 if self._leader() is leader else 0
        leader = self._run_off() if has_run_off else self._leader()
        seeds = self._seeds(self.budget.left_s, 2 if self.settings.time_limit else seeds)
        return self._tested(leader, seeds)

    def _seeds(self, seconds: float | None, fewest: int) -> int:
        fitting = FRESH_SEEDS if seconds is None else int(seconds / (TEST_SPARE * self.race_s))
        return min(max(fitting, fewest), FRESH_SEEDS)

    def search(self, seconds: float | None, done: int = 0) -> None:
        settings = self.settings.replace(
            time_limit=seconds, seed=(self.settings.seed + done) % 2**31
        )
        best = sorted(self.raced, key=self._gain, reverse=True)[:FITTED]
        loads = fit_loads([(entrant.street, entrant.delays) for entrant in best]) if best else None

        def plans(own: Settings) -> list[Plan]:
            budget = ThreadedBudget(own, self.budget)
            return best_plans(self.corridor, own, budget, loads, self.layout)

        if done < SWEEPS or not settings.cycle or not (leader := self._leader()):
            self.found = plans(settings)
            return
        allowed = [cycle for cycle in allowed_cycles(self.corridor, settings)[0] if cycle]
        cycles = nearby(allowed, leader.street.cycle_s, done - SWEEPS)
        each_s = seconds and seconds / 2 / len(cycles)  # a sweep would take the other half
        self.found = [leader.street.plan]
        for cycle in cycles:
            with suppress(InputError):  # the minimum band may not fit this cycle
                self.found += plans(settings.replace(cycle=(cycle, cycle), time_limit=each_s))

    def _round(self, done: int, reserve_s: float) -> bool:
        """Search with the corrected model and race what it finds; False if there is no time."""
        seconds, entrants = None, 2
        if (left_s := self.budget.left_s) is not None:
            least_s, left_s = 0.1 * left_s, left_s - reserve_s
            rounds = min(int(left_s / (LEAST_SEARCH_S + 2 * self.race_s)), MOST_ROUNDS - done)
            if done and left_s < LEAST_SEARCH_S + self.race_s:
                return False
            entrants = 2 if rounds > 0 else int(left_s > 1.5 * self.race_s)
            seconds = max(left_s / max(rounds, 1) - entrants * self.race_s, least_s)
            seconds = min(seconds, SEARCH_S * max(len(self.corridor.intersections), 2))
        self._say(f"searching, round {done + 1}")
        self.search(seconds, done)
        if self.budget.interrupted:
            raise TimeoutError
        known = [entrant.street.plan for entrant in self.raced]
        if plans := [plan for plan in self.found if plan not in known][:entrants]:
            self._race(plans)
        return entrants > 0

    def _race(self, plans: list[Plan], share: float = 1) -> None:
        began = self.budget.elapsed_s
        for entrant in self._finishers(plans, share):
            if self.raced:
                change = _change(self._gain(entrant))
                self._say(
                    f"in SUMO, a plan at a cycle of {entrant.street.cycle_s:g} s has {change}"
                )
            self.raced.append(entrant)
        self.races_s += [(self.budget.elapsed_s - began) / len(plans)] * len(plans)

    def _finishers(self, plans: list[Plan], share: float) -> list[Entrant]:
        """A plan that SUMO does not run as planned is out. Today's timing has to run."""
        try:
            return self._measure(plans, RACE_SEED, RACE_SEEDS, share)
        except BusbandError as error:
            if not self.raced:
                raise
            if len(plans) > 1:
                return [entrant for plan in plans for entrant in self._finishers([plan], share)]
            log.warning("A plan was left out. %s", error)
            return []

    def _leader(self) -> Entrant | None:
        return next(iter(self._ranked()), None)

    def _ranked(self) -> list[Entrant]:
        return sorted(self.raced[1:], key=lambda own: -trusted(own, self._gain(own)))

    def _run_off(self) -> Entrant | None:
        """The best of the leaders on more seeds, since two may flatter a plan or miss its jam."""
        best = [entrant for entrant in self._ranked()[:RUN_OFF] if self._gain(entrant) > 0]
        if len(best) < 2:
            return self._leader()
        self._say(f"racing the {len(best)} best plans on {RUN_OFF_SEEDS} more seeds")
        again = self._measure([own.street.plan for own in best], RUN_OFF_SEED, RUN_OFF_SEEDS)

        def merit(k: int) -> float:
            left = (1 - self._gain(best[0])) * (1 - gains(again[0], again[k], self.settings).mean())
            first, second = trusted(best[k], self._gain(best[k])), trusted(again[k], 1 - left)
            return RACE_SEEDS * first + RUN_OFF_SEEDS * second

        return best[max(range(len(best)), key=merit)]

    def _gain(self, entrant: Entrant) -> float:
        return float(gains(self.raced[0], entrant, self.settings).mean())

    def _tested(self, leader: Entrant | None, seeds: int) -> Plan:
        """The leader, if it beats today on seeds that did not choose it, or else today's plan."""
        today = self.today
        plan = leader.street.plan if leader else self.found[0]
        self.found.insert(0, plan)
        if leader and gains(self.raced[0], leader, self.settings).max() <= 0:
            before, after, seeds = self.raced[0], leader, RACE_SEEDS
        else:
            self._say(f"testing the best plan against today's on {seeds} fresh seeds")
            before, after = self._measure([today, plan], FRESH_SEED, seeds)
        gain = float(gains(before, after, self.settings).mean())
        figures = before.replay.outcome.figures, after.replay.outcome.figures
        has_won = is_better(before, after, self.settings)
        if has_won or (self.layout and self.layout.moves(self.corridor)):
            verdict = measured_verdict(self.corridor, *figures, gain, has_won, seeds)
            return plan.replace(verdict=verdict)
        text = (
            f"Keep {baseline_of(self.corridor)}: no plan beat it beyond the noise. "
            f"The best has {_change(gain)} in {seeds} runs of SUMO."
        )
        verdict = Verdict(status="today", text=text, seeds=seeds, today=figures[0])
        return today.replace(solver=plan.solver, verdict=verdict)

    def _measure(self, plans: list[Plan], seed: int, seeds: int, share: float = 1) -> list[Entrant]:
        """Only a time limit that the user set stops SUMO."""
        left_s = self.budget.left_s if self.settings.time_limit else None
        deadline = None if left_s is None else time.monotonic() + share * left_s
        try:
            return measure(self.corridor, plans, self.settings, range(seed, seed + seeds), deadline)
        except BusbandError as error:
            if self.budget.interrupted and not isinstance(error, InputError):
                raise TimeoutError from None  # Ctrl-C reached SUMO too
            raise

    def _say(self, message: str) -> None:
        advance(TASK, min(self.budget.elapsed_s / (self.budget.seconds or RETIME_S), 0.99))
        log.info("%.0f s: %s", self.budget.elapsed_s, message)


def confirm(
    corridor: Corridor, settings: Settings, baseline: Plan | None = None, layout: Plan | None = None
) -> Plan:
    """A plan with a verdict. If the time runs out first, it is the model's best, unconfirmed."""
    limit = settings.time_limit
    budget = Budget(None if limit is None else max(limit - RESERVE_S, limit / 2))
    contest = _Contest(corridor, settings, budget, baseline or Plan.today(corridor), layout)
    unmet: tuple[str, ...] = ()
    with budget.interruptible():
        try:
            plan = contest.run()
        except TimeoutError:
            if not contest.found:
                contest.search(None if budget.left_s is None else max(budget.left_s, 0.1))
            cause = "it was interrupted" if budget.interrupted else "the time ran out"
            needed = f" Allow {math.ceil(RETIME_RACES * contest.race_s)} s." * bool(contest.race_s)
            text = f"Not confirmed in SUMO: {cause}.{needed * (not budget.interrupted)}"
            plan = contest.found[0].replace(verdict=Verdict(status="unconfirmed", text=text))
            unmet = ("The time limit left no room for SUMO's test.",) * (not budget.interrupted)
    advance(TASK, 1)
    plan = plan.replace(solver=plan.solver or SolverRecord(status="feasible"), baseline=baseline)
    return with_notes(corridor, settings, plan, budget.interrupted, unmet)


def _change(gain: float) -> str:
    return f"{abs(gain):.1%} {'less' if gain > 0 else 'more'} delay"
