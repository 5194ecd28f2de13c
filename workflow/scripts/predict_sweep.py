from busband.studies.jobs import logged
from busband.studies.jobs.solving import predict_sweep

with logged(snakemake.log[0]):
    predict_sweep(
        snakemake.input.corridor,
        snakemake.wildcards.sweep,
        snakemake.params.points,
        snakemake.input.plans,
        snakemake.output[0],
        snakemake.threads,
    )
