# snakemake --profile profiles/slurm, or: busband study -o DIR --profile slurm
executor: slurm
jobs: 100
cores: 2          # of one submission; the jobs of a group take turns on them
local-cores: 1
latency-wait: 60  # for a shared file system to show a job's output
retries: 1        # the second attempt gets twice the memory and time
keep-going: true

# Most jobs take seconds, so this many of each group share one submission.
group-components:
  solves: 6
  replays: 8
  confirmations: 4
  report: 4

# Add what your site asks for:
# default-resources:
#   slurm_account: my-project
#   slurm_partition: short
