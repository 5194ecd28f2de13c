from busband.studies.jobs import logged
from busband.studies.jobs.solving import solve_scheme

with logged(snakemake.log[0]):
    solve_scheme(
        snakemake.input.corridor, snakemake.params.options, snakemake.output[0], snakemake.threads
    )
