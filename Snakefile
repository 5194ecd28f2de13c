"""Solve a corridor's schemes, replay them in SUMO and report. See docs/study.md."""

from snakemake.utils import min_version

min_version("9.27")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/inputs.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/day.smk"


rule all:
    """Everything, for each corridor of the config."""
    default_target: True
    input:
        deliverables(DEFAULT),


rule long:
    """The same with the config's long_sweeps, in results/<name>-long/."""
    input:
        deliverables(LONG),


onsuccess:
    print_summaries()
