"""Our offsets against the shipped ones and tlsCoordinator.py, on Ingolstadt's network and demand.

BUSBAND_SAMPLES names the folder that holds `sumo_ingolstadt7`. Its files are RESCO's
(github.com/Pi-Star-Lab/RESCO, GPL-3.0), and are not part of this project.
"""

import os
import time
from pathlib import Path

import busband
from busband.sumo.generated.coordinator import coordinated_plan

SCENARIO = Path(os.environ.get("BUSBAND_SAMPLES", ""), "sumo_ingolstadt7", "ingolstadt7.sumocfg")
SEEDS = 10


def run(long: bool) -> list[dict[str, object]]:
    if not SCENARIO.exists():
        return [_row("Ingolstadt", "skipped: BUSBAND_SAMPLES does not hold it")]
    began = time.perf_counter()
    corridor = busband.import_corridor(SCENARIO, start="124812856#0", end="-266565295#5")
    rows = [_row("Ingolstadt, import", f"{time.perf_counter() - began:.1f} s")]
    plans = {"shipped": None, "tlsCoordinator.py": coordinated_plan(corridor)}
    for name, plan in (plans | {"busband": busband.solve(corridor)}).items():
        figures = busband.simulate(corridor, plan, seeds=SEEDS).figures
        widths = figures.ci95 or {}
        parts = [
            f"{words} {getattr(figures, key) / unit:.1f} ± {widths[key] / unit:.1f}"
            for words, key, unit in (
                ("car delay (s)", "mean_car_delay_s", 1),
                ("side streets (s)", "cross_delay_s", 1),
                ("network (h)", "network_time_loss_s", 3600),
            )
        ]
        predicted = busband.evaluate(corridor, plan).figures.mean_car_delay_s
        rows.append(_row(f"Ingolstadt, {name}", f"{', '.join(parts)}; predicted {predicted:.1f} s"))
    return rows


def _row(case: str, measured: str) -> dict[str, object]:
    return {"case": case, "target": "reported", "measured": measured}
