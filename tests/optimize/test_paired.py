"""The paired comparison and its verdict, on costs that are worked by hand."""

import pytest
from helpers import plain_corridor

from busband import Figures, Plan
from busband.data.settings import Settings
from busband.optimize.measurement import Measurement, SeedTotals
from busband.optimize.paired import PairedCosts, day_costs, measured_costs
from busband.optimize.verdicts import changes, measured_verdict, predicted_verdict
from busband.street import Street

# Six buses an hour each way carry 600 people, and the cars 900: so a bus weighs 0.4 by its people.
CORRIDOR = plain_corridor(
    {}, car={"occupancy": 1.5}, bus={"headway_s": 600, "occupancy": 50}, cross={"flow_vph": 150}
)


def saving(*savings_s):
    """Today's cost swings widely from seed to seed, which pairing has to take out."""
    today_s = (100, 300, 200, 400)[: len(savings_s)]
    return PairedCosts(today_s, tuple(t - s for t, s in zip(today_s, savings_s, strict=True)))


def measured(*seeds, solved_with=None):
    street = Street.of(CORRIDOR, Plan.today(CORRIDOR).replace(settings=solved_with))
    return Measurement(street, Figures(), tuple(SeedTotals(*seed) for seed in seeds))


def test_a_gain_must_be_beyond_the_noise():
    """Student's one-sided 95% point for 2 degrees of freedom is 2.920."""
    assert saving(1, 2, 3).noise_s == pytest.approx(2.920 / 3**0.5, abs=1e-3)
    assert saving(1, 2, 3).gain == pytest.approx(2 / 200)


@pytest.mark.parametrize(
    ("savings_s", "finding", "status", "words"),
    [
        ((0.7, 1.7, 2.7), "better", "better", "In 3 runs of SUMO, this plan beats today's"),
        ((0.67, 1.67, 2.67), "no_clear_difference", "today", "does not beat today's timing beyond"),
        ((-0.67, -1.67, -2.67), "no_clear_difference", "today", "does not beat today's timing"),
        ((-0.7, -1.7, -2.7), "worse", "today", "this plan is worse than today's timing"),
        ((0, 0, 0), "no_clear_difference", "today", "does not beat"),
        ((90,), "too_few_runs", "unconfirmed", "One run cannot tell a gain from noise"),
    ],
)
def test_the_verdict_follows_the_finding(savings_s, finding, status, words):
    """With a standard deviation of 1 s over three seeds, the noise is 1.686 s."""
    verdict = measured_verdict(CORRIDOR, Figures(), Figures(), saving(*savings_s))
    assert (saving(*savings_s).finding, verdict.status) == (finding, status)
    assert words in verdict.text and verdict.seeds == len(savings_s)


def test_a_run_costs_its_buses_and_all_its_vehicles_for_each_of_todays_car_trips():
    """The plan's teleport and collision are charged 300 s each."""
    today, planned = measured((40, 6000, 100)), measured((20, 4400, 50, 1, 1))
    costs = measured_costs(today, planned, Settings(rho=0.25))
    assert costs.today_s == pytest.approx((0.25 * 40 + 0.75 * 60,))
    assert costs.planned_s == pytest.approx((0.25 * 20 + 0.75 * 50,))


@pytest.mark.parametrize(
    ("settings", "solved_with", "gain"),
    [
        (Settings(retime=True), None, -0.1),
        (Settings(per_person=True), Settings(retime=True), -0.1),
        (Settings(per_person=True), None, 1 - (0.4 * 10 + 0.6 * 55) / (0.4 * 60 + 0.6 * 50)),
        (Settings(retime=True, rho=0.9), None, 1 - (9 + 5.5) / (54 + 5)),
    ],
    ids=["as it is solved", "as it is reported", "not retimed", "the user's own weight"],
)
def test_a_retimed_plan_may_not_raise_the_vehicles_loss(settings, solved_with, gain):
    """The plan takes 50 s off a bus trip and adds a tenth to the vehicles' loss."""
    today, planned = measured((60, 5000, 100)), measured((10, 5500, 100), solved_with=solved_with)
    assert measured_costs(today, planned, settings).gain == pytest.approx(gain)


@pytest.mark.parametrize(("weights", "finding"), [((3, 1), "better"), ((1, 3), "worse")])
def test_a_day_is_judged_by_the_weighted_savings_of_its_periods(weights, finding):
    day = day_costs([saving(9, 10, 11, 500), saving(-10, -10, -10)], weights)
    wanted_s = [(weights[0] * s - weights[1] * 10) / 4 for s in (9, 10, 11)]
    assert (day.savings_s, day.finding) == (pytest.approx(wanted_s), finding)


@pytest.mark.parametrize(
    ("car_s", "side_s", "words"),
    [
        (48, 20, "to beat"),
        (49, 20, "to be no better than"),
        (52, 20, "to be worse than"),
        (45, 34, "to be worse than"),
    ],
)
def test_a_prediction_counts_the_side_streets_and_needs_two_percent(car_s, side_s, words):
    """There is one side-street car for two trips along the artery, so today costs 60 s."""
    before = Figures(mean_car_delay_s=50, cross_delay_s=20)
    after = Figures(mean_car_delay_s=car_s, cross_delay_s=side_s)
    verdict = predicted_verdict(Street.of(CORRIDOR), Settings(rho=0), before, after)
    assert verdict.status == "unconfirmed" and f"Predicted {words} today's timing" in verdict.text


def test_the_words_name_what_falls_and_then_what_rises():
    before = Figures(mean_bus_delay_s=100, mean_car_delay_s=50, cross_delay_s=20, person_delay_s=40)
    after = Figures(mean_bus_delay_s=59, mean_car_delay_s=50.9, cross_delay_s=30, person_delay_s=44)
    assert changes(CORRIDOR, before, after) == (
        ": 41% less bus delay, but 50% more side-street delay and 10% more delay a person"
    )


@pytest.mark.parametrize(("after_s", "words"), [(95.1, ""), (94.9, ": 5% less car delay")])
def test_a_measured_change_is_named_only_beyond_both_intervals_together(after_s, words):
    """Intervals of 3 s and 4 s make one of 5 s for the difference."""
    before = Figures(mean_car_delay_s=100, ci95={"mean_car_delay_s": 3})
    after = Figures(mean_car_delay_s=after_s, ci95={"mean_car_delay_s": 4})
    assert changes(CORRIDOR, before, after) == words
