from busband.studies.jobs import coordinate_signals, logged

with logged(snakemake.log[0]):
    coordinate_signals(
        snakemake.input.corridor,
        snakemake.params.cycle_s,
        snakemake.params.scoring,
        snakemake.output[0],
    )
