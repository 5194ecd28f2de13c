from busband.studies.jobs import logged
from busband.studies.jobs.replaying import confirm_sweep

with logged(snakemake.log[0]):
    confirm_sweep(
        snakemake.input.corridor,
        snakemake.wildcards.sweep,
        snakemake.params.points,
        snakemake.input.plans,
        snakemake.params.options,
        snakemake.output[0],
        snakemake.threads,
    )
