"""The search and the MILP against each other and against brute force, lever by lever."""

import pytest
from brute_force import awkward_corridor, brute_force

import busband
from busband.data.settings import Settings

LEVERS = {
    "plain": {},
    "band optional": {"require_band": False, "rho": 0.8},
    "one-way bands": {"require_band": False, "alpha": 0},
    "stops only": {"scheme": "stops_only"},
    "offsets only": {"scheme": "offsets_only", "rho": 0.3},
    "far": {"scheme": "far_offsets"},
    "max moves": {"max_moves": 1},
    "move budget": {"move_budget": 1.5},
    "budgets, fixed offsets": {"scheme": "stops_only", "max_moves": 2, "move_budget": 2},
    "cycle": {"cycle": "39:41"},
    "car speeds": {"car_speeds": "12:15", "pace_change": 0.005, "max_moves": 0},
    "bus speeds": {"bus_speeds": "9:12", "max_moves": 0},
    "left order": {"left_order": True, "max_moves": 0},
    "left order, fixed offsets": {"left_order": True, "scheme": "current"},
    "link bands": {"bands": "link"},
    "link bands optional": {"bands": "link", "require_band": False},
    "min band": {"min_band": 20, "rho": 0.9},
    "margin": {"margin": 2},
    "margin, fixed offsets": {"margin": 2, "scheme": "stops_only"},
}


def solve_both(corridor, options):
    """The search's plan, once the MILP has agreed with it; None if both refuse."""
    plans = []
    for method in ("auto", "milp"):
        try:
            plans.append(busband.solve(corridor, model="ideal", method=method, **options))
        except busband.InputError as error:
            assert "min_band" in str(error)
    if not plans:
        return None
    search, milp = plans
    assert search.solver.status == milp.solver.status == "optimal"
    assert search.predicted.objective == pytest.approx(milp.predicted.objective, abs=2e-3)
    assert search.solver.notes == milp.solver.notes
    if not options.get("left_order"):
        assert len(search.moves(corridor)) == len(milp.moves(corridor))
    return search


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("lever", LEVERS)
def test_never_beaten_by_brute_force(lever, seed):
    options = LEVERS[lever]
    corridor = awkward_corridor(seed + 4 * list(LEVERS).index(lever), turns="left_order" in options)
    plan = solve_both(corridor, options)
    grid = brute_force(corridor, Settings(model="ideal", **options), step=2)
    if grid is None:
        return
    objective, moves = grid
    assert not plan.solver.notes
    assert plan.predicted.objective >= objective - 1e-5
    if plan.predicted.objective < objective + 1e-5 and lever != "far":
        assert len(plan.moves(corridor)) <= moves


@pytest.mark.parametrize("seed", range(6))
def test_a_fine_grid_comes_close(seed):
    """So the brute force above is a real rival."""
    corridor = awkward_corridor(seed, signals=2)
    plan = solve_both(corridor, {"require_band": False})
    objective, _ = brute_force(corridor, Settings(model="ideal", require_band=False), step=0.01)
    assert plan.predicted.objective == pytest.approx(objective, abs=0.03)


@pytest.mark.parametrize("signals", [1, 5])
@pytest.mark.parametrize("seed", range(5))
def test_solvers_agree_on_other_lengths(seed, signals):
    plan = solve_both(awkward_corridor(seed, signals), {"bands": ["through", "link"][seed == 4]})
    assert len(plan.offsets_s) == signals
