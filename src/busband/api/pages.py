"""The verbs that show a plan: as a page, and as a time-space diagram."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from busband.api.arguments import (
    Corridors,
    File,
    Plans,
    as_corridor,
    as_list,
    as_optional_plan,
    input_files,
    input_files_of_day,
    is_single_period,
)
from busband.api.keywords import suggests_keywords
from busband.data.corridor import Corridor
from busband.data.day import DAYS_A_YEAR
from busband.data.errors import InputError
from busband.data.plan import Plan, Verdict
from busband.data.settings import ReplayOptions
from busband.formats.day_files import load_planned_day, refuse_hours
from busband.formats.files import write_file
from busband.formats.outputs import check_output, check_suffix
from busband.studies import comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@suggests_keywords
def report(
    corridor: Corridors,
    plan: Plans | None = None,
    *,
    output: File,
    simulate: bool = True,
    seeds: int | None = None,
    threads: int | None = None,
    force: bool = False,
    hours: Sequence[float] | str | None = None,
    starts: Sequence[str] | str | None = None,
    days_a_year: float = DAYS_A_YEAR,
) -> Verdict | None:
    """Write a page that sets a plan beside today's timing, and return its verdict.

    Args:
        corridor: A corridor, or its file. A list is the periods of one day.
        plan: A plan, or its file. Without one, the page shows today alone. For a day, a list or
            the folder of its plans.
        output: The HTML file to write.
        simulate: Also run today's timing and the plan in SUMO.
        seeds: SUMO runs of each timing; by default 8, or down to 3 on a long and busy corridor.
        threads: Cores to use; all by default.
        force: Replace the output even if it is not an earlier one of busband.
        hours, starts: The periods of a day, as in `solve`; by default as the day was solved.
        days_a_year: How many such days a year has, for what the stop moves save in a year.
    """
    from busband.reports.day import day_page, day_verdict
    from busband.reports.plan_page import plan_page
    from busband.studies.day import DayComparison, layouts_of

    def compare(corridor: Corridor, plan: Plan | None) -> comparison.Comparison:
        """Set one period's plan beside today's timing."""
        runs = comparison.fitting_seeds(corridor) if seeds is None else seeds
        options = ReplayOptions.checked({"seeds": runs, "threads": threads, "bands": False})
        return comparison.in_traffic(corridor, plan, options if simulate else None)

    output = Path(output)
    check_suffix(output, "the report", ".html", ".htm")
    if is_single_period(corridor):
        refuse_hours(hours, starts)
        loaded = as_corridor(corridor)
        check_output(output, input_files(loaded, corridor, plan), force)
        compared = compare(loaded, as_optional_plan(plan, loaded))
        write_file(output, plan_page(compared))
        return compared.verdict

    if not 0 < days_a_year <= 366:
        raise InputError(f"days_a_year: should be from 1 to 366 (got {days_a_year})")
    day, plans = load_planned_day(as_list(corridor), plan, hours, starts)
    check_output(output, input_files_of_day(day, corridor, plan), force)
    periods = [
        compare(period.corridor, period_plan)
        for period, period_plan in zip(day, plans, strict=True)
    ]
    compared_day = DayComparison(day, periods, layouts_of(day, plans, threads), days_a_year)
    write_file(output, day_page(compared_day))
    return day_verdict(compared_day)


@suggests_keywords
def plot(
    corridor: Corridor | File,
    plan: Plan | File | None = None,
    *,
    output: File | None = None,
    axes: "Axes | Sequence[Axes] | None" = None,
    force: bool = False,
) -> "Figure":
    """Draw the time-space diagram of cars and buses, today beside a plan, and return its figure.

    Args:
        corridor: A corridor, or its file.
        plan: A plan, or its file. Without one, the diagram shows today alone.
        output: A PDF, PNG or SVG file to write.
        axes: Matplotlib axes to draw in: one for the plan, or two for today and the plan.
        force: Replace the output even if it is not an earlier one of busband.
    """
    from busband.reports.diagram.charts import figure_of
    from busband.reports.figures.saving import KINDS, drawing, rendered

    loaded = as_corridor(corridor)
    if output is not None:
        kind = Path(output).suffix.lower().removeprefix(".")
        if kind not in KINDS:
            raise InputError(f"{output}: end the diagram's name in .pdf, .png or .svg")
        check_output(Path(output), input_files(loaded, corridor, plan), force)
    streets = comparison.streets_of(loaded, as_optional_plan(plan, loaded))
    with drawing():
        figure = figure_of(streets, axes)
        if output is not None:
            write_file(Path(output), rendered(figure, kind))
    return figure
