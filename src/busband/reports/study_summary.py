"""The study's findings in words, for the terminal and for the top of the page."""

from busband.optimize.verdicts import baseline_of
from busband.reports import answer, words
from busband.reports.table import Table, as_text
from busband.studies.results import Results
from busband.studies.rows import WIDE_INTERVAL

# The traffic model should be within this share of SUMO's delay, or within these seconds of it.
MODEL_TOLERANCE_SHARE = 0.1
MODEL_TOLERANCE_S = 5.0

_SUMMARY_COLUMNS = {
    "Ideal: bus (s)": ("ideal", "bus_delay_s"),
    "Ideal: band (s)": ("ideal", "band_s"),
    "Traffic: bus (s)": ("traffic", "bus_delay_s"),
    "Traffic: car (s)": ("traffic", "car_delay_s"),
}


def summary_text(results: Results) -> str:
    """The text of summary.txt: the advice, its evidence, all plans in a table, and cautions."""
    evidence = [answer.comparison_text(results.answer)]
    if move := first_move(results):
        evidence.append(move)
    blocks = [
        [f"{words.one_line(results.corridor.name)}: {_advice(results)}"],
        evidence,
        as_text(_schemes_table(results)),
        [f"Note: {caution}" for caution in cautions(results)],
    ]
    return words.paragraphs(blocks) + "\n"


def first_move(results: Results) -> str | None:
    """Which stop to move if only one may move, and what that gives over offsets alone."""
    by_budget = results.sweep("moves").set_index("value")
    if 1 not in by_budget.index:
        return None
    moves = words.moves(results.corridor, results.sweep_plan("moves", "robust", 1))
    if not moves:
        return "Moving a single stop gains nothing over new offsets alone."
    advice = f"If only one stop can move, move {moves[0]}."
    if 0 not in by_budget.index:
        return advice
    is_measured = by_budget.loc[[0, 1], "simulated_bus_delay_s"].notna().all()

    def from_and_to(figure: str) -> str:
        delays_s = by_budget[f"{'simulated' if is_measured else 'predicted'}_{figure}_s"]
        return f"from {words.number(delays_s.loc[0])} to {words.number(delays_s.loc[1])} s"

    return (
        f"{advice} Against new offsets alone, bus delay goes {from_and_to('bus_delay')} and car "
        f"delay {from_and_to('car_delay')} {'in SUMO' if is_measured else 'as predicted'}."
    )


def cautions(results: Results) -> list[str]:
    """What a reader must know before trusting the figures."""
    texts = _incidents(results)
    comparison = results.comparison
    if wide := list(comparison.loc[comparison["wide_intervals"] != "", "scheme"]):
        texts.append(
            f"A 95% interval (*) is wider than {WIDE_INTERVAL:.0%} of its mean under "
            f"{', '.join(wide)}. Raise simulation.seeds to narrow it."
        )
    if results.recommended != results.proposed:
        baseline = baseline_of(results.corridor)
        texts.append(f"SUMO shows no clear gain over {baseline} under {results.proposed}.")
    if better := " and ".join(_better_plans(results)):
        texts.append(f"In SUMO, {better} beat the recommended plan; see the comparison.")
    return texts + _misses_of_the_model(results)


def _advice(results: Results) -> str:
    corridor = results.corridor
    if results.recommended == results.baseline:
        return f"keep {baseline_of(corridor)}. The plan {results.proposed} is no better."
    plan = results.plans[results.recommended]
    moved = f"{words.plural(len(plan.moves(corridor)), 'stop')} moved"
    changes = ", ".join([moved, *words.levers(corridor, plan)])
    return f"the recommended plan is {results.recommended}, with {changes}."


def _incidents(results: Results) -> list[str]:
    texts = []
    for rows, name_column, where in (
        (results.comparison, "scheme", ""),
        (results.sweeps, "sweep", " in the sweeps (see sweeps.csv)"),
    ):
        if count := int(rows["incidents"].sum()):
            names = rows.loc[rows["incidents"].fillna(0) > 0, name_column].unique()
            texts.append(
                f"SUMO counted {count} teleports, collisions or unfinished vehicles{where}, under "
                f"{', '.join(names)}. Those delays may be too low."
            )
    return texts


def _better_plans(results: Results) -> list[str]:
    """The plans without priority that clearly beat the recommended one for cars and for buses."""
    figures = ["car_delay", "bus_delay"] if results.corridor.bus else ["car_delay"]

    def is_better(scheme: str) -> bool:
        changes = [results.change(results.recommended, scheme, figure) for figure in figures]
        return set(changes) == {"better"}

    return [
        scheme for scheme, plan in results.plans.items() if not plan.priority and is_better(scheme)
    ]


def _misses_of_the_model(results: Results) -> list[str]:
    """Where the traffic model is far from SUMO, on the plan that the summary sets beside today."""
    keeps_today = results.recommended == results.baseline
    row = results.row(results.proposed if keeps_today else results.recommended)
    texts = []
    for figure, label in (("bus_delay", "bus delay"), ("car_delay", "car delay")):
        model_s, sumo_s = row[f"predicted_{figure}_s"], row[f"simulated_{figure}_s"]
        if model_s is None or sumo_s is None:
            continue
        noise_s = row[f"{figure}_ci95_s"] or 0
        if abs(model_s - sumo_s) > max(MODEL_TOLERANCE_SHARE * sumo_s, MODEL_TOLERANCE_S, noise_s):
            texts.append(
                f"The traffic model predicts {model_s:.0f} s of {label} where SUMO measures "
                f"{sumo_s:.0f} s. Go by SUMO: the model misses something on this street."
            )
    return texts


def _schemes_table(results: Results) -> Table:
    rows = []
    for scheme in results.plans:
        cells = [scheme]
        for model, figure in _SUMMARY_COLUMNS.values():
            row = results.row(scheme, model)
            cells += [
                words.number(row[f"{source}_{figure}"]) for source in ("predicted", "simulated")
            ]
        cells.append(words.number(results.row(scheme, "ideal")["edge_passes"], digits=0))
        rows.append(cells)
    headings = [(group, source) for group in _SUMMARY_COLUMNS for source in ("model", "SUMO")]
    return Table.of_cells(["Scheme", *headings, ("Flagged", "passes")], rows)
