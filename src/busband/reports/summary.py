"""The study's findings in words, for the terminal and for the top of the page."""

from busband.optimize.verdicts import baseline_of
from busband.reports import answer, words
from busband.studies.results import Results
from busband.studies.rows import WIDE_INTERVAL

MODEL_SHARE, MODEL_S = 0.1, 5.0  # the traffic model should be within either of SUMO
DELAYS = {
    "bus_delay": "Bus delay",
    "car_delay": "Car delay",
}


def judged(results: Results) -> str:
    """The plan to set against today's: the recommended one, or the one that failed."""
    return results.proposed if results.recommended == results.baseline else results.recommended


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
                f"{', '.join(names)}. Those delays may be too low."
            )
    if wide := list(rows.loc[rows["wide_intervals"] != "", "scheme"]):
        found.append(
            f"A 95% interval (*) is wider than {WIDE_INTERVAL:.0%} of its mean under "
            f"{', '.join(wide)}. Raise simulation.seeds to narrow it."
        )
    if results.recommended != results.proposed:
        baseline = baseline_of(results.corridor)
        found.append(f"SUMO shows no clear gain over {baseline} under {results.proposed}.")
    if better := _better_plans(results):
        found.append(
            f"In SUMO, {' and '.join(better)} beat the recommended plan; see the comparison."
        )
    found += _misses(results)
    return found


def _better_plans(results: Results) -> list[str]:
    """The plans that are clearly better than the recommended one for cars, and for any buses."""
    figures = ["car_delay", *["bus_delay"] * (results.corridor.bus is not None)]
    return [
        scheme
        for scheme, plan in results.plans.items()
        if not plan.priority
        and all(
            results.change(results.recommended, scheme, figure) == "better" for figure in figures
        )
    ]


def _misses(results: Results) -> list[str]:
    """Where the traffic model is far from SUMO on the `judged` plan."""
    row, found = results.row(judged(results)), []
    for figure in ("bus_delay", "car_delay"):
        model, sumo = row[f"predicted_{figure}_s"], row[f"simulated_{figure}_s"]
        if model is None or sumo is None:
            continue
        if abs(model - sumo) > max(MODEL_SHARE * sumo, MODEL_S, row[f"{figure}_ci95_s"] or 0):
            found.append(
                f"The traffic model predicts {model:.0f} s of {DELAYS[figure].lower()} where SUMO "
                f"measures {sumo:.0f} s. Go by SUMO: the model misses something on this street."
            )
    return found


def summary_text(results: Results) -> str:
    corridor, plan = results.corridor, results.plans[results.recommended]
    changes = [f"{words.plural(len(plan.moves(corridor)), 'stop')} moved"]
    changes += words.levers(corridor, plan)
    advice = f"the recommended plan is {results.recommended}, with {', '.join(changes)}."
    if results.recommended == results.baseline:
        advice = f"keep {baseline_of(corridor)}. The plan {results.proposed} is no better."
    lines = [
        f"{words.one_line(corridor.name)}: {advice}",
        "",
        answer.comparison_text(results.answer),
        *filter(None, [first_move(results)]),
        "",
        *_table(results),
        "",
        *(f"Note: {caution}" for caution in cautions(results)),
    ]
    return words.plain("\n".join(lines)).rstrip() + "\n"


def _table(results: Results) -> list[str]:
    groups = ("Ideal: bus (s)", "Ideal: band (s)", "Traffic: bus (s)", "Traffic: car (s)")
    lines = [
        " " * 17 + "".join(f"{group:>17}" for group in groups) + f"{'Flagged':>9}",
        f"{'Scheme':<17}" + f"{'model':>10}{'SUMO':>7}" * 4 + f"{'passes':>9}",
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
        lines.append(f"{scheme:<17}{''.join(pairs)}{flagged:>9}")
    return lines
