"""The logic behind the Snakemake rules: what a study holds, its jobs and its results."""
