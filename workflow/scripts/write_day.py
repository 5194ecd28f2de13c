from pathlib import Path

from busband.formats.files import write_file
from busband.reports.day import day_page, day_text, sheets_of
from busband.reports.sheet_files import sheet_xlsx
from busband.studies.jobs import logged
from busband.studies.jobs.day import day_results, plans_in

with logged(snakemake.log[0]):
    params, files = snakemake.params, snakemake.input
    plans = plans_in(files.plans, params.names)
    day = day_results(params.periods, plans, files.runs, files.layouts, params.days_a_year)
    write_file(Path(snakemake.output.page), day_page(day))
    write_file(Path(snakemake.output.sheet), sheet_xlsx(sheets_of(day)))
    write_file(Path(snakemake.output.summary), day_text(day) + "\n")
