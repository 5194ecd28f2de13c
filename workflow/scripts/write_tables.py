from busband.reports.study_tables import write_tables
from busband.studies.jobs import logged
from busband.studies.results import Results

with logged(snakemake.log[0]):
    write_tables(Results(f"results/{snakemake.wildcards.name}", snakemake.params.contents))
