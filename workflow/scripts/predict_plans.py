from busband.studies.jobs import logged, predict_plans

with logged(snakemake.log[0]):
    predict_plans(snakemake.input.corridor, snakemake.input.plans, snakemake.output[0])
