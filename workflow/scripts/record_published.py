from busband.studies.jobs import logged
from busband.studies.jobs.recording import record_published

with logged(snakemake.log[0]):
    record_published(snakemake.params.plan, snakemake.params.scoring, snakemake.output[0])
