"""Signal priority in SUMO, and the traffic model's error with it."""

import busband
from benchmarks.corridors import shipped
from busband.data.settings import Settings
from busband.optimize.equipping import equipped_today

FIGURES = {
    "bus": "mean_bus_delay_s",
    "car": "mean_car_delay_s",
    "side streets": "cross_delay_s",
    "grants an hour": "grants_per_hour",
}


def run(long: bool) -> list[tuple[str, str]]:
    """With `long`, also `--retime`."""
    jinan, nine = shipped("jinan"), shipped("synthetic-9")
    assert nine.bus
    mixed = nine.replace(intersections=nine.intersections[:5], bus=nine.bus.replace(lane="mixed"))
    solves = [
        ("Jinan", jinan, {"rho": 0.67}),
        ("Jinan", jinan, {"rho": 0.9, "max_car_delay": 155}),
        ("Jinan", jinan, {"rho": 0.67, "max_equipped": 2}),
        ("synthetic-9", nine, {}),
        ("Five signals of synthetic-9, in mixed traffic", mixed, {}),
    ]
    if long:
        solves.append(("Jinan", jinan, {"retime": True}))
        solves.append(("Jinan", jinan, {"retime": True, "cycle": "60:80", "time_limit": 110}))
    rows = [("Jinan, today with priority", _measured(jinan, equipped_today(jinan, Settings())))]
    for name, corridor, options in solves:
        plan = busband.solve(corridor, priority=True, **options)
        rows.append((f"{name}, {options}, cycle {plan.cycle_s:g} s", _measured(corridor, plan)))
    return rows


def _measured(corridor: busband.Corridor, plan: busband.Plan) -> str:
    predicted = busband.evaluate(corridor, plan).figures
    measured = busband.simulate(corridor, plan).figures
    return ", ".join(
        f"{label} {getattr(measured, key):.1f} (predicted {getattr(predicted, key):.1f})"
        for label, key in FIGURES.items()
    )
