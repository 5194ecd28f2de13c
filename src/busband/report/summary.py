"""The study's findings in words, for the terminal and for the top of the page."""

import math
from dataclasses import dataclass

from busband.report import words
from busband.studies.results import WIDE_INTERVAL, Results

DELAYS = {
    "bus_delay": "Bus delay",
    "car_delay": "Car delay",
    "cross_delay": "Cross-street delay",
    "network_time_loss": "Time lost by all vehicles in the network",
}


@dataclass(frozen=True)
class Gain:
    """One delay in SUMO's traffic, today and under the recommended plan."""

    label: str
    today: str
    planned: str
    change: str
    verdict: str  # better, worse, or unsure: within the intervals


def gains(results: Results) -> list[Gain]:
    today, planned = results.row("current"), results.row(results.recommended)
    found = []
    for figure, label in DELAYS.items():
        before, after = today[f"simulated_{figure}_s"], planned[f"simulated_{figure}_s"]
        if before is not None and after is not None:
            noise = math.hypot(*(row[f"{figure}_ci95_s"] or 0 for row in (today, planned)))
            verdict = (
                "unsure"
                if abs(after - before) <= noise
                else "better"
                if after < before
                else "worse"
            )
            values = words.measured(today, figure), words.measured(planned, figure)
            found.append(Gain(label, *values, words.change(before, after), verdict))
    return found


def first_move(results: Results) -> str | None:
    """Which stop to move if only one may move, and what that gives over offsets alone."""
    rows = results.sweep("moves").set_index("value")
    if 1 not in rows.index:
        return None
    moved = words.moves(results.corridor, results.sweep_plan("moves", "robust", 1))
    if not moved:
        return "Moving a single stop gains nothing over new offsets alone."
    text = f"If only one stop can move, move {moved[0]}."
    if 0 in rows.index:
        confirmed = rows.loc[[0, 1], "simulated_bus_delay_s"].notna().all()
        source, where = ("simulated", "in SUMO") if confirmed else ("predicted", "as predicted")
        bus, car = (
            " to ".join(words.number(rows.at[k, f"{source}_{figure}_s"]) for k in (0, 1))
            for figure in ("bus_delay", "car_delay")
        )
        text += (
            f" Against new offsets alone, bus delay goes from {bus} s and car delay from {car} s "
            f"{where}."
        )
    return text


def cautions(results: Results) -> list[str]:
    """What a reader must know before trusting the figures."""
    rows, found = results.comparison, []
    for label, table in (("", rows), (" in the sweeps (see sweeps.csv)", results.sweeps)):
        if count := int(table["incidents"].sum()):
            names = table.loc[table["incidents"].fillna(0) > 0].iloc[:, 0].unique()
            found.append(
                f"SUMO counted {count} teleports, collisions or unfinished vehicles{label}, under "
                f"{', '.join(names)}. Those delays are too low."
            )
    if wide := list(rows.loc[rows["wide_intervals"] != "", "scheme"]):
        found.append(
            f"A 95% interval (*) is wider than {WIDE_INTERVAL:.0%} of its mean under "
            f"{', '.join(wide)}. Raise simulation.seeds to narrow it."
        )
    if all(gain.verdict != "better" for gain in gains(results)):
        found.append("SUMO shows no clear gain over today's plan.")
    if "current.traffic" not in results.predicted:
        found.append("Today's signals share no cycle, so today is measured but not predicted.")
    key, plan = f"{results.recommended}.traffic", results.plans[results.recommended]
    notes = [*results.predicted[key].figures.warnings, *results.simulated[key].figures.warnings]
    notes += plan.solver.notes if plan.solver else ()
    return found + [f"Recommended plan: {words.one_line(note)}" for note in dict.fromkeys(notes)]


def summary_text(results: Results) -> str:
    corridor, plan = results.corridor, results.plans[results.recommended]
    changes = [f"{words.plural(len(plan.moves(corridor)), 'stop')} moved"]
    lines = [
        f"{words.one_line(corridor.name)}: the recommended plan is {results.recommended}, with "
        + ", ".join(changes + words.levers(corridor, plan))
        + ". In SUMO's traffic:",
        *(
            f"  {g.label}: {g.today} s today, {g.planned} s planned, {g.change}"
            + " (within the intervals)" * (g.verdict == "unsure")
            for g in gains(results)
        ),
        *filter(None, [first_move(results)]),
        "",
        *_table(results),
        "",
        *(f"Note: {caution}" for caution in cautions(results)),
    ]
    return "\n".join(lines).replace("±", "+/-").replace(words.DASH, "-").rstrip() + "\n"


def _table(results: Results) -> list[str]:
    groups = ("Ideal: bus (s)", "Ideal: band (s)", "Traffic: bus (s)", "Traffic: car (s)")
    lines = [
        " " * 13 + "".join(f"{group:>17}" for group in groups) + f"{'Flagged':>9}",
        f"{'Scheme':<13}" + f"{'model':>10}{'SUMO':>7}" * 4 + f"{'passes':>9}",
    ]
    for scheme in results.plans:
        ideal, traffic = results.row(scheme, "ideal"), results.row(scheme)
        cells = zip(
            (ideal, ideal, traffic, traffic),
            ("bus_delay_s", "band_s", "bus_delay_s", "car_delay_s"),
            strict=True,
        )
        pairs = [
            f"{words.number(row[f'predicted_{name}']):>10}{words.number(row[f'simulated_{name}']):>7}"
            for row, name in cells
        ]
        flagged = words.number(ideal["edge_passes"], digits=0)
        lines.append(f"{scheme:<13}{''.join(pairs)}{flagged:>9}")
    return lines
