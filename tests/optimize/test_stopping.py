"""The stopping rules, and searches that repeat under them."""

import time

import pytest
from helpers import QUICK, random_corridor

from busband.data.settings import Settings
from busband.optimize.stopping import TimeLimit, WorkLimit, stopping_rule
from busband.optimize.traffic.planner import Planner


def test_the_work_of_a_part_counts_for_the_whole():
    whole = WorkLimit(10)
    whole.charge(2)
    part = whole.share(0.25)
    part.charge(3)
    assert (part.limit, part.left, part.is_spent) == (2, 0, True)
    assert (whole.left, whole.is_spent, whole.seconds_left) == (5, False, None)


def test_ctrl_c_in_a_part_spends_every_part():
    whole = WorkLimit()
    one, other = whole.share(0.5), whole.part(5)
    assert (one.limit, other.is_spent) == (None, False)
    one.interrupt()
    assert whole.is_spent and other.is_spent


@pytest.mark.parametrize(("limit_s", "left_s"), [(10, 8.5 - 1), (2.5, 1.25 - 1)])
def test_a_time_limit_keeps_a_reserve_of_up_to_half(monkeypatch, limit_s, left_s):
    monkeypatch.setattr(time, "monotonic", lambda: 100.0)
    rule = stopping_rule(limit_s, reserve_s=1.5)
    rule.charge(1000)
    monkeypatch.setattr(time, "monotonic", lambda: 101.0)
    assert isinstance(rule, TimeLimit) and rule.seconds_left == left_s


def test_a_search_uses_its_limit_of_work_and_finds_one_plan_on_any_threads_and_clock(monkeypatch):
    def search(threads):
        settings = Settings(cycle="60:64", splits=True, effort=QUICK, threads=threads)
        rule = WorkLimit(1.0)
        return Planner(random_corridor(), settings, rule).best_plans(), rule.used

    plans, used = search(threads=1)
    assert used == pytest.approx(1.0, rel=0.1)
    real_clock = time.monotonic
    for name in ("monotonic", "perf_counter"):
        monkeypatch.setattr(time, name, lambda: 1000 * real_clock())
    assert search(threads=3) == (plans, used)
