from busband.studies.day_study import plans_in, replay_period
from busband.studies.jobs import logged

with logged(snakemake.log[0]):
    own = snakemake.params
    replay_period(
        own.periods,
        plans_in(snakemake.input.plans, own.names),
        own.names.index(snakemake.wildcards.period),
        own.options | {"threads": snakemake.threads},
        snakemake.output[0],
    )
