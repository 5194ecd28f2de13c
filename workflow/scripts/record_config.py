from busband.studies.jobs import logged
from busband.studies.jobs.recording import record_config

with logged(snakemake.log[0]):
    record_config(snakemake.params.config, snakemake.output[0])
