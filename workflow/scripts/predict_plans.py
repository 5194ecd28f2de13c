from busband.studies.jobs import logged
from busband.studies.jobs.predicting import predict_plans

with logged(snakemake.log[0]):
    predict_plans(snakemake.input.corridor, snakemake.input.plans, snakemake.output[0])
