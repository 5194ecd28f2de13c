from busband.reports.study_page import write_page
from busband.studies.jobs import logged
from busband.studies.results import Results

with logged(snakemake.log[0]):
    write_page(
        Results(f"results/{snakemake.wildcards.name}", snakemake.params.contents),
        snakemake.output[0],
    )
