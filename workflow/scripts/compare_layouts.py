from busband.studies.jobs import logged
from busband.studies.jobs.day import compare_layouts, plans_in

with logged(snakemake.log[0]):
    plans = plans_in(snakemake.input.plans, snakemake.params.names)
    compare_layouts(snakemake.params.periods, plans, snakemake.output[0], snakemake.threads)
