# Snakemake reads this on every run, since it lies beside the Snakefile.
rerun-incomplete: true  # a killed run resumes with the same command
scheduler: greedy       # the default starts a MILP solver to pick each job
