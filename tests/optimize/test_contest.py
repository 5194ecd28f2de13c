"""The logic of confirming, with a scripted search and scripted measurements.

A plan is known by its second offset. Today's is 0, and loses 100 s a car on every seed. Every run
of SUMO counts as one unit of work, so a race costs 2.
"""

import logging
from dataclasses import replace

import pytest
from helpers import plain_corridor

from busband import BusbandError, Figures, Plan
from busband.data.settings import Settings
from busband.optimize.confirm import Contest
from busband.optimize.measurement import Measurement, SeedTotals
from busband.optimize.parameters import ConfirmParameters
from busband.optimize.standings import Standings
from busband.optimize.stopping import WorkLimit
from busband.street import Street

CORRIDOR = plain_corridor({}, {})
TODAY = Plan.today(CORRIDOR)
RACE, RUN_OFF, TEST = 10_001, 15_001, 20_001


def plan(number):
    return TODAY.replace(offsets_s=(0, number))


def measurement(number, delays_s, teleports=None, work=0.0):
    """A teleport is charged 300 s, which is taken off here so that it only marks a jam."""
    counts = teleports or [0] * len(delays_s)
    seeds = [SeedTotals(0, s - 300 * n, 1, n) for s, n in zip(delays_s, counts, strict=True)]
    figures = Figures(mean_car_delay_s=sum(delays_s) / len(delays_s))
    return Measurement(Street.of(CORRIDOR, plan(number)), figures, tuple(seeds), work=work)


class Script:
    """`rounds` has the candidates of each round, and `delay_s` a plan's delay on a seed."""

    def __init__(self, rounds, delay_s, run_work=1.0):
        self.rounds, self.delay_s, self.run_work = rounds, delay_s, run_work
        self.rule = WorkLimit()
        self.search_limits, self.runs = [], []

    def search(self, round_index, standings, rule):
        self.search_limits.append(rule.limit)
        rule.charge(rule.limit or 0)
        return [plan(number) for number in self.rounds[min(round_index, len(self.rounds) - 1)]]

    def measure(self, plans, seeds, deadline):
        assert deadline is None, "without a time limit, nothing may depend on the clock"
        numbers = [int(one.offsets_s[1]) for one in plans]
        self.runs.append((numbers, seeds.start, len(seeds)))
        return [
            measurement(
                number,
                [self.delay_s(number, seed) if number else 100 for seed in seeds],
                work=self.run_work * len(seeds),
            )
            for number in numbers
        ]

    def run(self, retime=False, may_keep_today=True, **parameters):
        contest = Contest(
            CORRIDOR,
            Settings(confirm=True, retime=retime),
            replace(ConfirmParameters(), **parameters),
            self.rule,
            today=TODAY,
            search=self.search,
            measure=self.measure,
            may_keep_today=may_keep_today,
        )
        return contest.run().plan


def test_two_rounds_race_their_new_plans_and_the_leader_takes_the_test():
    script = Script([[1, 2, 9], [2, 0, 3]], lambda number, _: {1: 95, 2: 90, 3: 92}[number])
    winner = script.run()
    assert script.search_limits == [None, None]
    assert script.runs == [([0], RACE, 2), ([1, 2], RACE, 2), ([3], RACE, 2), ([0, 2], TEST, 8)]
    assert (winner.offsets_s[1], winner.verdict.status, winner.verdict.seeds) == (2, "better", 8)
    assert (winner.verdict.today.mean_car_delay_s, winner.verdict.measured.mean_car_delay_s) == (
        100,
        90,
    )


def test_a_plan_that_wins_only_on_the_seeds_that_chose_it_leaves_todays_timing():
    script = Script([[1]], lambda _, seed: 80 if seed < TEST else (90, 108)[seed % 2])
    kept = script.run()
    assert (kept.offsets_s, kept.verdict.status, kept.verdict.measured) == ((0, 0), "today", None)
    assert kept.verdict.text == (
        "Keep today's timing: no plan beat it beyond the noise. "
        "The best has 1.0% less delay in 8 runs of SUMO."
    )


def test_a_leader_that_lost_every_race_is_not_tested():
    script = Script([[1]], lambda *_: 110)
    kept = script.run()
    assert [seed for _, seed, _ in script.runs] == [RACE, RACE]
    assert (kept.offsets_s, kept.verdict.seeds) == ((0, 0), 2)
    assert "10.0% more delay" in kept.verdict.text


def test_a_period_of_a_day_keeps_its_plan_and_is_tested_even_if_it_loses():
    script = Script([[1]], lambda *_: 110)
    loser = script.run(may_keep_today=False)
    assert script.runs[-1] == ([0, 1], TEST, 8)
    assert (loser.offsets_s[1], loser.verdict.status) == (1, "today")
    assert "is worse than" in loser.verdict.text


def test_with_work_to_spare_the_best_plans_race_again():
    """Plan 1 was lucky in its race. Over all six seeds, plan 2 loses 85 s and plan 1 90 s."""
    raced, again = {1: 80, 2: 85, 3: 88, 4: 89}, {1: 95, 2: 85, 3: 88}
    script = Script([[1, 2], [3, 4]], lambda n, seed: raced[n] if seed < RUN_OFF else again[n])
    winner = script.run(retime=True, most_rounds=3)
    assert len(script.search_limits) == 3
    assert script.runs[-2:] == [([1, 2, 3], RUN_OFF, 4), ([0, 2], TEST, 8)]
    assert (winner.offsets_s[1], winner.verdict.status) == (2, "better")


def test_a_run_off_counts_the_race_too():
    """Plan 2 wins the run-off by 1 s a seed, which does not make up for 10 s in the race."""
    raced, again = {1: 80, 2: 90}, {1: 86, 2: 85}
    script = Script([[1, 2]], lambda n, seed: raced[n] if seed < RUN_OFF else again[n])
    assert script.run(retime=True, most_rounds=1).offsets_s[1] == 1


def test_the_search_ends_after_six_rounds_without_a_new_leader():
    script = Script([[number] for number in range(1, 13)], lambda n, _: 80 if n == 2 else 90)
    script.run(retime=True)
    assert len(script.search_limits) == 2 + 6


def test_a_search_gets_four_units_a_signal_and_the_whole_keeps_to_its_limit():
    """Every round brings a new leader. Races cost 12, and the test 96 of the 270 that there are."""
    rounds = [[2 * index + 1, 2 * index + 2] for index in range(12)]
    script = Script(rounds, lambda number, _: 99 - number / 2, run_work=6)
    script.run(retime=True)
    assert set(script.search_limits) == {8}
    assert 3 < len(script.search_limits) < 12
    assert 270 - (8 + 24) < script.rule.used <= 270


@pytest.mark.parametrize(("delay_s", "rounds", "seeds"), [(50, 1, 4), (90, 2, 8)])
def test_where_sumo_is_slow_a_clear_gain_ends_the_search(delay_s, rounds, seeds):
    """The usual work is used up at once, and the races would allow for far more."""
    script = Script([[1], [2]], lambda *_: delay_s, run_work=1000)
    winner = script.run(retime=True, fewest_races=1000, most_rounds=2)
    assert len(script.search_limits) == rounds
    assert (winner.verdict.status, winner.verdict.seeds) == ("better", seeds)


def test_where_sumo_is_slow_nine_races_still_give_a_verdict():
    script = Script([[1, 2], [3, 4], [5, 6]], lambda number, _: 99 - number, run_work=100)
    winner = script.run(retime=True)
    assert winner.verdict.status == "better" and winner.verdict.seeds >= 3
    assert script.rule.used <= 9 * 1.1 * 200


def test_a_plan_that_sumo_cannot_run_is_left_out(caplog):
    def delay_s(number, _):
        if number == 1:
            raise BusbandError("Its lights were not as planned.")
        return 90

    with caplog.at_level(logging.WARNING):
        assert Script([[1, 2]], delay_s).run().offsets_s[1] == 2
    assert "A plan was left out. Its lights were not as planned." in caplog.text


def test_if_sumo_can_run_no_plan_the_answer_is_today():
    def delay_s(*_):
        raise BusbandError("Its lights were not as planned.")

    script = Script([[1]], delay_s)
    kept = script.run()
    assert script.runs == [([0], RACE, 2), ([1], RACE, 2)]
    assert (kept.offsets_s, kept.verdict.status) == ((0, 0), "today")
    assert kept.verdict.text == "Keep today's timing: SUMO ran no other as planned."


def test_ctrl_c_never_gives_a_plan_that_lost_in_sumo():
    class Interrupted(Script):
        def search(self, round_index, standings, rule):
            if round_index == 1:
                rule.interrupt()
            return super().search(round_index, standings, rule)

    for rounds, number in ([[1], [1]], 0), ([[1], [1, 2]], 2):
        best = Interrupted(rounds, lambda *_: 110).run()
        assert (best.offsets_s[1], best.verdict.status) == (number, "unconfirmed")


def test_in_a_run_off_a_plan_may_cost_the_cars_more_than_another_finalist():
    """Buses and cars carry as many people. Plan 2 costs 56 s on the new seeds, and plan 1 60 s."""
    car, bus = {"occupancy": 1}, {"headway_s": 600, "occupancy": 50}
    street = Street.of(plain_corridor({}, car=car, bus=bus))

    def runs(bus_s, car_s):
        return Measurement(street, Figures(), (SeedTotals(bus_s, car_s, 1),) * 2)

    finalists = [runs(60, 60), runs(60, 61)]
    standings = Standings(runs(100, 100), Settings(retime=True), 0.1, finalists)
    assert standings.run_off_winner(finalists, [runs(60, 60), runs(50, 62)]) is finalists[1]


def test_ctrl_c_in_sumo_gives_the_leader_unconfirmed():
    def delay_s(number, seed):
        if seed >= TEST:
            script.rule.interrupt()
            raise BusbandError("SUMO was ended.")
        return {1: 95, 2: 90}[number]

    script = Script([[1, 2]], delay_s)
    best = script.run()
    assert (best.offsets_s[1], best.verdict.status) == (2, "unconfirmed")
    assert best.verdict.text == "Not confirmed in SUMO: it was interrupted."


@pytest.mark.parametrize(
    ("teleports", "gain", "ranked"),
    [((0, 0), 0.4, 0.4), ((3, 0), 0.4, 0.38), ((1, 1), 0.4, 0.36), ((1, 1), -0.2, -0.22)],
)
def test_a_plan_that_jams_ranks_lower(teleports, gain, ranked):
    standings = Standings(measurement(0, [100, 100]), Settings(), ConfirmParameters().jam_penalty)
    assert standings.merit(measurement(1, [0, 0], teleports), gain) == pytest.approx(ranked)


def test_a_plan_without_jams_leads_one_that_saves_a_little_more():
    rivals = [measurement(1, [60, 60], [1, 1]), measurement(2, [62, 62])]
    assert Standings(measurement(0, [100, 100]), Settings(), 0.1, rivals).leader is rivals[1]
