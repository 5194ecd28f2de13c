from busband.studies.jobs import logged
from busband.studies.jobs.recording import record_corridor

with logged(snakemake.log[0]):
    record_corridor(snakemake.params.corridor, snakemake.output[0])
