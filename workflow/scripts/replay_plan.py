from busband.studies.jobs import logged
from busband.studies.jobs.replaying import replay_plan

with logged(snakemake.log[0]):
    replay_plan(
        snakemake.input.corridor,
        snakemake.input.plan,
        snakemake.input.network,
        snakemake.input.equivalent,
        snakemake.params.options,
        snakemake.output[0],
        snakemake.threads,
    )
