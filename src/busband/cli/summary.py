"""Plans and figures as a few lines for the terminal."""

from busband.data.corridor import Corridor
from busband.data.outcome import Figures
from busband.data.plan import Plan, Verdict
from busband.data.schema import Pair


def describe_figures(figures: Figures) -> str:
    def mean(key: str, unit: str = " s", pair: Pair[float] | None = None) -> str | None:
        if (value := getattr(figures, key)) is None:
            return None
        interval = (figures.ci95 or {}).get(key)
        text = f"{value:.1f}" + ("" if interval is None else f" +/- {interval:.1f}") + unit
        return text + (f"  ({_each_way(pair)})" if pair else "")

    share, p95 = figures.car_nonstop_share, figures.bus_travel_p95_s
    rows = {
        "Bus delay a trip": mean("mean_bus_delay_s", pair=figures.bus_delay_s),
        "Bus trip, 95th percentile": _each_way(p95)
        if p95 and (p95.outbound or p95.inbound)
        else None,
        "Passes within 1 s of red": figures.edge_passes,
        "Car delay a trip": mean("mean_car_delay_s", pair=figures.car_delay_s),
        "Stops a car": mean("car_stops", ""),
        "Cars that never stop": None if share is None else f"{share:.0%}",
        "Cross-street delay": mean("cross_delay_s"),
        "Delay a person": mean("person_delay_s"),
        "Time loss in the network": mean("network_time_loss_s"),
        "Two-way band": mean("band_s", pair=figures.bands_s),
        "Objective": None if figures.objective is None else f"{figures.objective:.3f}",
    }
    lines = [f"{label:<27}{text}" for label, text in rows.items() if text is not None]
    if figures.defaults:
        lines.append("Defaults used: " + ", ".join(f"{k}={v}" for k, v in figures.defaults.items()))
    return "\n".join(lines + [f"Warning: {warning}" for warning in figures.warnings])


def describe_plan(corridor: Corridor, plan: Plan) -> str:
    assert plan.solver is not None and plan.predicted is not None
    bound = "" if plan.solver.bound is None else f", bound {plan.solver.bound:.3f}"
    lines = [
        f"{corridor.name}: {plan.solver.status} plan in {plan.solver.seconds:.1f} s{bound}",
        ("Today's cycles" if plan.cycle_s is None else f"Cycle {plan.cycle_s:g} s")
        + "; offsets "
        + ", ".join(f"{offset:.1f}" for offset in plan.offsets_s),
    ]
    for signal, splits in zip(corridor.intersections, plan.splits or (), strict=False):
        if splits:
            phases = ", ".join(f"{split.id}: {split.split_s:g} s" for split in splits)
            lines.append(f"Splits at {signal.name}, by phase: {phases}")
    for direction, index in plan.moves(corridor):
        name, side = corridor.intersections[index].name, plan.stops[direction][index]
        lines.append(f"Move the {direction} stop at {name} to the {side} side")
    notes = [f"Note: {note}" for note in plan.solver.notes]
    lines += ["Predicted:", describe_figures(plan.predicted), *notes]
    return "\n".join([*lines, *(_describe_verdict(plan.verdict) if plan.verdict else ())])


def _describe_verdict(verdict: Verdict) -> list[str]:
    labels = {
        "mean_bus_delay_s": "Bus delay a trip",
        "mean_car_delay_s": "Car delay a trip",
        "cross_delay_s": "Cross-street delay",
        "network_time_loss_s": "Time loss in the network",
    }
    pairs = {
        label: [getattr(figures, key, None) for figures in (verdict.today, verdict.measured)]
        for key, label in labels.items()
    }
    rows = [f"{k:<27}{v[0]:.1f} s to {v[1]:.1f} s" for k, v in pairs.items() if None not in v]
    return [*["In SUMO, from today to this plan:"] * bool(rows), *rows, verdict.text]


def _each_way(pair: Pair[float]) -> str:
    return f"outbound {pair.outbound:.1f} s, inbound {pair.inbound:.1f} s"
