from busband.studies.jobs import logged
from busband.studies.jobs.day import solve_day

with logged(snakemake.log[0]):
    params = snakemake.params
    solve_day(
        params.periods, params.options, snakemake.output.plans, params.names, snakemake.threads
    )
