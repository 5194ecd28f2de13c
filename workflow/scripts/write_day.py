from pathlib import Path

from busband.formats.files import write_file
from busband.reports.day import day_page, day_text, sheets_of
from busband.reports.sheet_files import sheet_xlsx
from busband.studies.day_study import day_results, plans_in
from busband.studies.jobs import logged

with logged(snakemake.log[0]):
    own, files = snakemake.params, snakemake.input
    plans = plans_in(files.plans, own.names)
    found = day_results(own.periods, plans, files.runs, files.layouts, own.days_a_year)
    write_file(Path(snakemake.output.page), day_page(found))
    write_file(Path(snakemake.output.sheet), sheet_xlsx(sheets_of(found)))
    write_file(Path(snakemake.output.summary), day_text(found) + "\n")
