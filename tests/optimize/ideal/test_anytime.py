"""Limits, interruptions and repeatability."""

import logging
import math
import signal

import pytest
from helpers import case

import busband
from busband.data.settings import Settings
from busband.optimize import stopping
from busband.optimize.ideal import optimize, progress
from busband.optimize.ideal.parameters import IdealParameters

BEST_12, BEST_40 = -5.4133, -18.0527
TOO_LITTLE = 0.004  # An effort that does not prove the corridor of 12 signals.


def solve(name, **options):
    return busband.solve(case(name), model="ideal", **options)


def check_honest(plan, best):
    assert plan.solver.status == "feasible"
    assert plan.predicted.objective <= best + 1e-3 < plan.solver.bound < math.inf


@pytest.fixture
def on_progress(caplog):
    """Calls a function whenever the solver logs a better plan."""
    handler = logging.Handler()
    caplog.set_level(logging.DEBUG, progress.log.name)
    progress.log.addHandler(handler)
    yield lambda action: setattr(handler, "emit", action)
    progress.log.removeHandler(handler)


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_no_time_at_all_still_gives_a_plan_and_a_bound(method):
    check_honest(solve("synthetic-40", time_limit=1e-6, method=method), BEST_40)


def test_fixed_offsets_heed_the_time_limit_too():
    options = {"scheme": "stops_only", "cycle": "110:112"}
    hasty, patient = (solve("synthetic-12", time_limit=s, **options) for s in (1e-6, None))
    assert (hasty.solver.status, patient.solver.status) == ("feasible", "optimal")
    assert hasty.predicted.objective <= patient.predicted.objective <= hasty.solver.bound


@pytest.fixture
def terminal():
    """A background job starts with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("terminal")
@pytest.mark.parametrize(("name", "method"), [("synthetic-12", "auto"), ("synthetic-9", "milp")])
def test_ctrl_c_returns_the_best_plan_so_far(on_progress, capfd, name, method):
    heard = []

    def interrupt_once(record):
        heard.append(record)
        if len(heard) == 1:
            signal.raise_signal(signal.SIGINT)

    on_progress(interrupt_once)
    plan = solve(name, method=method)
    assert plan.solver.status == "feasible"
    assert heard[0].args[0] - 0.01 <= plan.predicted.objective < plan.solver.bound < math.inf
    assert "interrupted" in plan.solver.notes[0]
    assert not capfd.readouterr().out
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("options", [{}, {"method": "milp"}, {"solver": "gurobi"}], ids=str)
def test_long_work_logs_progress(monkeypatch, caplog, options):
    monkeypatch.setattr(stopping, "PROGRESS_EVERY_S", 0)
    with caplog.at_level(logging.INFO, "busband"):
        solve("jinan", scheme="offsets_only", **options)
    assert "best objective" in caplog.text


def test_threads_do_not_change_an_unproven_plan():
    plans = [
        solve("synthetic-12", threads=threads, seed=3, effort=TOO_LITTLE) for threads in (1, 3)
    ]
    check_honest(plans[0], BEST_12)
    first, second = ((p.offsets_s, p.stops, p.solver.bound) for p in plans)
    assert first == second


def test_a_time_limit_lifts_the_limit_on_work():
    assert solve("synthetic-12", time_limit=600, effort=TOO_LITTLE).solver.status == "optimal"


def test_little_memory_slows_the_proof_and_does_not_change_it():
    corridor, cramped = case("synthetic-12"), IdealParameters(pool_bytes=20_000, basis_floats=0)
    plan = optimize(corridor, Settings(model="ideal"), parameters=cramped)
    assert plan.solver.status == "optimal"
    objective = busband.evaluate(corridor, plan, model="ideal").figures.objective
    assert objective == pytest.approx(BEST_12, abs=1e-3)


def test_twenty_signals_are_proven_whatever_the_seed():
    plans = [solve("synthetic-20", seed=seed) for seed in (1, 2)]
    assert {plan.solver.status for plan in plans} == {"optimal"}
    assert plans[0].predicted.objective == pytest.approx(plans[1].predicted.objective)
    assert plans[0].predicted.objective > -18.61
