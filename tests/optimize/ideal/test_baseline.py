"""The benchmark's baseline is the same model as ours, and its runner reports what happened."""

import pytest
from helpers import ROOT

import busband
from busband.optimize.ideal.adapter import MilpOptions, maximize


@pytest.fixture(autouse=True)
def importable_benchmarks(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)


@pytest.mark.parametrize("clock", ["shared", "per_direction"])
@pytest.mark.parametrize("seed", range(2))
def test_the_papers_linearisation_has_the_same_optimum(seed, clock):
    from benchmarks import corridors, paper

    corridor = corridors.fresh(seed, signals=3, buses=2).replace(clock=clock)
    ours = busband.solve(corridor, model="ideal").predicted.objective
    assert maximize(paper.build(corridor), MilpOptions()).value == pytest.approx(ours, abs=1e-3)


def test_a_measured_run_becomes_a_table_row():
    from benchmarks import corridors, solvers
    from benchmarks.__main__ import markdown

    run = solvers.measure("jinan", corridors.shipped("jinan"), "search", 60)
    assert run.proven
    assert 0 < run.history[0][0] <= run.reached_s(run.objective) < run.seconds
    assert "| jinan | search | -39.35 |" in markdown([run.row()])
