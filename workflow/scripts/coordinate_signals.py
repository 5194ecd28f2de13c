from busband.studies.jobs import logged
from busband.studies.jobs.replaying import coordinate_signals

with logged(snakemake.log[0]):
    coordinate_signals(
        snakemake.input.corridor,
        snakemake.params.cycle_s,
        snakemake.params.scoring,
        snakemake.output[0],
    )
