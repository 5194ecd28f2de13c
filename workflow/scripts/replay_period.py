from busband.studies.jobs import logged
from busband.studies.jobs.day import plans_in, replay_period

with logged(snakemake.log[0]):
    params = snakemake.params
    replay_period(
        params.periods,
        plans_in(snakemake.input.plans, params.names),
        params.names.index(snakemake.wildcards.period),
        params.options | {"threads": snakemake.threads},
        snakemake.output[0],
    )
