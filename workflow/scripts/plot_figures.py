from busband.reports.figures.gallery import plot_figures
from busband.studies.jobs import logged
from busband.studies.results import Results

with logged(snakemake.log[0]):
    plot_figures(
        Results(f"results/{snakemake.wildcards.name}", snakemake.params.contents),
        snakemake.output[0],
    )
