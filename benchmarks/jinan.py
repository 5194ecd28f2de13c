"""Plans for Jinan in SUMO's traffic fleet, beside the paper's printed plan."""

from typing import Any

import busband
from benchmarks.corridors import NETWORKS
from busband.sumo.generated.coordinator import coordinated_plan

JINAN = NETWORKS / "jinan" / "corridor.yaml"
CYCLE: dict[str, Any] = {"rho": 0.67, "cycle": "90:150"}
SPEEDS: dict[str, Any] = {"car_speeds": "12:15", "bus_speeds": "9:11"}
SOLVES: list[dict[str, Any]] = [
    {"rho": 0.67},
    {"rho": 0.9, "max_car_delay": 122},
    {"rho": 0.5},
    {"rho": 1},
    {"rho": 0.67, "max_moves": 0},
    {"rho": 0.67, "max_moves": 2},
    {"rho": 0.67, **SPEEDS},
    {"rho": 0.67, "bus_speeds": "9:13"},
    CYCLE,
    {**CYCLE, "bus_speeds": "9:13"},
]


def run(long: bool) -> list[tuple[str, str]]:
    corridor = busband.load_corridor(JINAN)
    paper = busband.simulate(corridor, JINAN.with_name("published.json")).figures
    rows = [
        _row("the paper's plan", paper, paper),
        _row("today", busband.simulate(corridor).figures, paper),
    ]
    coordinated = busband.simulate(corridor, coordinated_plan(corridor)).figures
    rows.append(_row("tlsCoordinator.py", coordinated, paper))
    for options in SOLVES:
        plan = busband.solve(corridor, **options)
        flags = " ".join(f"--{key.replace('_', '-')} {value}" for key, value in options.items())
        name = f"`{flags}`: {plan.cycle_s:g} s, {len(plan.moves(corridor))} moves"
        rows.append(_row(name, busband.simulate(corridor, plan).figures, paper))
    return rows


def _row(name: str, figures: busband.Figures, paper: busband.Figures) -> tuple[str, str]:
    """A plan's delays, each with its interval and its change from the paper's plan."""
    assert figures.ci95
    parts = []
    for vehicle in ("bus", "car"):
        key = f"mean_{vehicle}_delay_s"
        delay_s = getattr(figures, key)
        change = delay_s / getattr(paper, key) - 1
        parts.append(f"{vehicle} {delay_s:.1f} ± {figures.ci95[key]:.1f} s ({change:+.0%})")
    parts.append(f"cross {figures.cross_delay_s:.1f} s")
    return f"Jinan, {name}", ", ".join(parts)
