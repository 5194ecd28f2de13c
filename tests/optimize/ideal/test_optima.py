"""The reference optima, on every solver."""

from itertools import pairwise

import pytest
from helpers import ROOT, case

import busband
from busband.optimize.ideal.formulation import CONSTRAINTS, VARIABLES

SOLVERS = {
    "search": {},
    "highs": {"method": "milp"},
    "gurobi": {"solver": "gurobi"},
}
SCHEMES = {
    "joint": (105.45, 26.76),
    "current": (396.45, 0),
    "stops_only": (224.45, 0),
    "offsets_only": (155.27, 11.53),
    "near": (344.45, 0),
    "near_offsets": (219.45, 20.51),
    "far": (336.45, 0),
    "far_offsets": (211.45, 20.51),
}


def solve(corridor, **options):
    plan = busband.solve(corridor, model="ideal", **options)
    assert plan.solver.status == "optimal"
    assert plan.solver.bound == pytest.approx(plan.predicted.objective)
    return plan


def delay_and_band(plan):
    delay = plan.predicted.bus_delay_s
    return delay.outbound + delay.inbound, plan.predicted.band_s


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_jinan_schemes(scheme, solver):
    plan = solve(case("jinan"), scheme=scheme, **SOLVERS[solver])
    assert delay_and_band(plan) == pytest.approx(SCHEMES[scheme], abs=0.01)
    if scheme == "joint":
        assert len(plan.moves(case("jinan"))) == 5  # the published plan moves 7


@pytest.mark.parametrize(
    ("rho", "expected"),
    [(0.1, (137.8, 37.93)), (0.3, (115.7, 34.84)), (0.6, (86.5, 0.5)), (0.9, (86.2, 0))],
)
def test_jinan_by_rho(rho, expected):
    assert delay_and_band(solve(case("jinan"), rho=rho)) == pytest.approx(expected, abs=0.06)


def test_jinan_on_a_shared_clock():
    plan = solve(case("jinan").replace(clock="shared"))
    assert delay_and_band(plan) == pytest.approx((106.4, 26.76), abs=0.05)


def test_jinan_without_the_band_rule():
    plan = solve(case("jinan"), require_band=False)
    assert delay_and_band(plan) == pytest.approx((56.6, 0), abs=0.05)


@pytest.mark.parametrize(("name", "objective"), [("synthetic-9", -7.451), ("synthetic-12", -5.414)])
def test_synthetic_optima(name, objective):
    assert solve(case(name)).predicted.objective == pytest.approx(objective, abs=0.005)


@pytest.mark.parametrize("solver", SOLVERS)
def test_little(solver):
    bands = solve(case("little-1966"), rho=0, alpha=0.5, **SOLVERS[solver]).predicted.bands_s
    assert min(bands.outbound, bands.inbound) == pytest.approx(15.278, abs=0.001)


def test_little_with_cycle_and_speeds_free():
    levers = {"cycle": "55:75", "car_speeds": "13.4:17.9", "pace_change": 0.0121}
    plan = solve(case("little-1966"), rho=0, alpha=0.5, **levers)
    assert plan.predicted.band_s / 2 / plan.cycle_s == pytest.approx(0.2814, abs=0.00005)
    for speeds in (plan.car_speeds_mps.outbound, plan.car_speeds_mps.inbound):
        assert all(13.4 <= speed <= 17.9 for speed in speeds)
        assert all(abs(1 / a - 1 / b) < 0.0121 + 1e-9 for a, b in pairwise(speeds))


def test_gurobi_names_its_licence_limit():
    gurobipy = pytest.importorskip("gurobipy")
    with gurobipy.Model() as model:
        model.addVars(2001)
        try:
            model.optimize()
        except gurobipy.GurobiError:
            pass
        else:
            pytest.skip("this Gurobi licence has no size limit")
    with pytest.raises(busband.BusbandError, match=r"licence refuses.*--solver highs"):
        solve(case("synthetic-40"), solver="gurobi")


def test_the_docs_name_every_piece_of_the_milp():
    page = (ROOT / "docs" / "ideal-model.md").read_text(encoding="utf-8")
    assert [name for name in VARIABLES | CONSTRAINTS if f"`{name}`" not in page] == []
