from busband.studies.day_study import solve_day
from busband.studies.jobs import logged

with logged(snakemake.log[0]):
    own = snakemake.params
    solve_day(own.periods, own.options, snakemake.output.plans, own.names, snakemake.threads)
