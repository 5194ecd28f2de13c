"""Every third-party corridor goes through every verb."""

import pytest
from helpers import OUTSIDE, QUICK, needs_outside

import busband

# The file, its ends, the signals on the way, and a common cycle where today's are unrelated.
SAMPLES = {
    "ingolstadt": ("sumo_ingolstadt7/ingolstadt7.sumocfg", "124812856#0", "-266565295#5", 7, None),
    "hamburg": ("sumo_hamburg_tavf/run_simulation.sumocfg", "-gneE114", "39978006#3", 8, 94),
    "bologna": ("sumo_bologna_acosta/run.sumocfg", "210", "114", 5, 120),
    "grand": ("utdf_grand_ave/UTDF.csv", 49, 1, 7, None),
    "bullhead": ("utdf_bullhead_seg4/UTDF.csv", 87, 39, 8, 90),
}


@pytest.mark.slow
@needs_outside
@pytest.mark.parametrize("name", SAMPLES)
def test_a_real_corridor_is_imported_predicted_solved_replayed_and_exported(name, tmp_path):
    file, start, end, signals, cycle = SAMPLES[name]
    corridor = busband.import_corridor(OUTSIDE / file, start=start, end=end)
    busband.save_corridor(corridor, tmp_path / "corridor.yaml")
    assert busband.load_corridor(tmp_path / "corridor.yaml") == corridor
    assert [bool(signal.phases) for signal in corridor.intersections] == [True] * signals
    assert busband.evaluate(corridor).figures.mean_car_delay_s > 0
    plan = busband.solve(corridor, cycle=cycle, effort=QUICK)
    figures = busband.simulate(corridor, plan, seeds=1).figures  # fails unless it ran the plan
    assert min(figures.mean_car_delay_s, figures.cross_delay_s) > 0
    for to in ("csv", corridor.source.kind):
        busband.export_plan(corridor, plan, to=to, output=tmp_path / to)
        assert (tmp_path / to).stat().st_size > 500
