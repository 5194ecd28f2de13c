"""A whole day in words and tables, for the terminal and for its page."""

from collections.abc import Iterator

from busband.data.day import Period
from busband.data.outcome import Figures
from busband.data.plan import Plan, Verdict
from busband.optimize.verdicts import MEASURED_STATUS, baseline_of, changes
from busband.reports import answer, words
from busband.reports.table import Table, as_text
from busband.reports.timing_sheet import TimingSheet
from busband.studies.comparison import Comparison
from busband.studies.day import DayComparison

_FIGURE_LABELS = {
    "mean_bus_delay_s": "Bus delay a trip (s)",
    "mean_car_delay_s": "Car delay a trip (s)",
    "cross_delay_s": "Side-street delay (s)",
    "person_delay_s": "Delay a person (s)",
    "band_s": "Two-way band (s)",
}
LONGEST_HEADING = 24  # characters of a period's name


def day_text(day: DayComparison, introduction: list[str] | None = None) -> str:
    """What was not achieved comes first, then the `introduction`, and the verdicts last."""
    blocks = [[f"NOT AS ASKED: {text}" for text in _unmet(day)], introduction or []]
    for table in _tables(day):
        blocks.append([f"{table.title}:", *as_text(table), table.note])
    warnings = [
        f"Warning, {period.name}: {text}"
        for period, comparison in _periods(day)
        for text in answer.cautions(comparison)
    ]
    blocks += [_findings(day), warnings, [*_verdicts(day), _headline(day)]]
    return words.paragraphs(blocks).replace("→", "->")


def day_page(day: DayComparison) -> str:
    """The page of a day: the whole day first, and then each period as on the page of a plan."""
    # Matplotlib takes a second to import, and the terminal does without it.
    from busband.reports.plan_page import render, view_of

    views = []
    for index, (period, comparison) in enumerate(_periods(day)):
        # The stops are the same all day, so their moves and the map are shown once.
        view = view_of(comparison, with_map=index == 0)
        view["moves"] = []
        views.append((period.title, view))
    return render(
        "day.html",
        name=day.day[0].corridor.name,
        views=views,
        tables=_tables(day),
        findings=_findings(day),
        unmet=_unmet(day),
        headline=_headline(day),
        verdicts=_verdicts(day),
    )


def day_verdict(day: DayComparison) -> Verdict:
    return Verdict(status=MEASURED_STATUS[day.finding], text=_headline(day))


def sheets_of(day: DayComparison) -> dict[str, TimingSheet]:
    """Each period's timing sheet, by the period's title."""
    return {period.title: TimingSheet(comparison) for period, comparison in _periods(day)}


def period_headings(day: DayComparison) -> list[str]:
    return [words.one_line(period.name, LONGEST_HEADING) for period in day.day]


def search_line(plan: Plan) -> str:
    """How far the day's plans are proven, from any one of them."""
    assert plan.day and plan.solver
    bound = plan.day.bound
    is_proven = plan.solver.status == "optimal" and bound is not None
    text = (
        f"{'optimal layout' if is_proven else 'best layout found'} in {plan.solver.seconds:.1f} s. "
        f"Summed over the hours, the objective is {plan.day.objective:.1f}"
    )
    if bound is None or is_proven:
        return f"{text}."
    return f"{text}, and none exceeds {bound:.1f}; --time-limit allows more time for the proof."


def _periods(day: DayComparison) -> Iterator[tuple[Period, Comparison]]:
    return zip(day.day, day.periods, strict=True)


def _unmet(day: DayComparison) -> list[str]:
    return [
        f"{period.name}: {text}"
        for period, comparison in _periods(day)
        for text in answer.unmet(comparison)
    ]


def _verdicts(day: DayComparison) -> list[str]:
    return [
        f"{period.name}: {comparison.verdict.text}"
        for period, comparison in _periods(day)
        if comparison.verdict
    ]


def _shown_figures(day: DayComparison) -> tuple[str, list[tuple[Figures, ...]]]:
    """Where the figures come from, and those of today and the plan: by period, then for the day.

    They are SUMO's if it ran every period.
    """
    if all(comparison.measured for comparison in day.periods):
        source, by_period = "in SUMO", [comparison.measured for comparison in day.periods]
    else:
        source, by_period = "as predicted", [comparison.predicted for comparison in day.periods]

    def mean_of(periods: tuple[Figures, ...]) -> Figures:
        means = {key: day.mean([getattr(one, key) for one in periods]) for key in _FIGURE_LABELS}
        return Figures.checked(means)

    whole_day = tuple(mean_of(periods) for periods in zip(*by_period, strict=True))
    return source, [*by_period, whole_day]


def _headline(day: DayComparison) -> str:
    corridor = day.day[0].corridor
    source, figures = _shown_figures(day)
    before, after = figures[-1]
    moved = words.plural(len(day.moves), "stop")
    change = changes(corridor, before, after) or ": no change beyond the noise"
    against = f"against {baseline_of(corridor)} {source}"
    return f"Over the whole day, with {moved} moved, {against}{change}."


def _findings(day: DayComparison) -> list[str]:
    """What sharing costs, and what the first period's own layout would have cost in the last."""
    if not day.layouts:
        return []
    shared = next(layout for layout in day.layouts if layout.kind == "shared")
    first = next(layout for layout in day.layouts if layout.kind == "own")

    cost_s = day.mean([day.cost(shared, period) for period in range(len(day.day))]) or 0.0
    objective_s = day.mean([figures.objective for figures in shared.figures]) or 0.0
    cost = f"{cost_s:.1f} s of the objective"
    if day.settings.model == "traffic" and objective_s > cost_s:
        cost += f" ({cost_s / (objective_s - cost_s):.1%})"
    sharing = f"Sharing one layout costs {cost} against each period's own best."
    if first.moves == shared.moves:
        return [sharing, f"The best stops for {first.period} are the shared ones."]

    extra_s = day.cost(first, -1) - day.cost(shared, -1)
    with_first = words.number(first.figures[-1].mean_bus_delay_s)
    with_shared = words.number(shared.figures[-1].mean_bus_delay_s)
    return [
        sharing,
        f"With the best stops for {first.period}, {day.day[-1].name} would do {abs(extra_s):.1f} s "
        f"{'worse' if extra_s > 0 else 'better'} than with the shared ones, even retimed: "
        f"{with_first} s of bus delay against {with_shared} s.",
    ]


def _tables(day: DayComparison) -> list[Table]:
    tables = (_delays_table(day), _moves_table(day), _layouts_table(day))
    return [table for table in tables if table.rows]


def _delays_table(day: DayComparison) -> Table:
    corridor = day.day[0].corridor
    source, figures = _shown_figures(day)
    rows = []
    for key, label in _FIGURE_LABELS.items():
        values = [[getattr(one, key) for one in today_and_plan] for today_and_plan in figures]
        if None not in values[-1] and (corridor.bus or key != "mean_bus_delay_s"):
            rows.append([label, *(" → ".join(map(words.number, pair)) for pair in values)])
    return Table.of_cells(
        ["", *period_headings(day), "Whole day"],
        rows,
        title=f"{words.baseline(corridor)} → plan, {source}",
        note="; ".join(period.title for period in day.day) + ".",
    )


def _moves_table(day: DayComparison) -> Table:
    corridor, plan = day.periods[0].corridor, day.periods[0].plan
    rows = []
    for gains, hours_a_year in day.moves:
        move = words.move(corridor, plan, gains[0].direction, gains[0].signal)
        savings = [words.number(gain.bus_s) for gain in gains]
        rows.append([f"Move {move}", f"{hours_a_year:z,.0f}", *savings])
    return Table.of_cells(
        ["", "Passenger-hours a year", *(f"{name} (s a bus)" for name in period_headings(day))],
        rows,
        title="Stops to move",
        note="Predicted savings against the same timing with that stop left, on "
        f"{day.days_a_year:g} days a year. Passengers are everyone in buses and cars.",
    )


def _layouts_table(day: DayComparison) -> Table:
    rows = []
    for layout in day.layouts:
        name = {"shared": "Shared", "today": "Today's"}.get(
            layout.kind, f"Best for {layout.period}"
        )
        objectives = [figures.objective for figures in layout.figures]
        costs = [day.cost(layout, period) for period in range(len(day.day))]
        objectives.append(day.mean(objectives))
        costs.append(day.mean(costs) or 0.0)
        cells = [
            f"{words.number(objective)} ({cost:.1f})"
            for objective, cost in zip(objectives, costs, strict=True)
        ]
        rows.append([name, str(len(layout.moves)), *cells])
    model = day.settings.model
    return Table.of_cells(
        ["Layout", "Stops moved", *period_headings(day), "Whole day"],
        rows,
        title="Layouts compared",
        note=f"The objective of the {model} model, in seconds; "
        f"{'higher' if model == 'ideal' else 'lower'} is better. Each period is retimed for each "
        "layout. In brackets: the cost against that period's best.",
    )
