"""The config, checked before any work, and what the rules ask of it."""

import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError

from busband.data.errors import BusbandError
from busband.reports.captions import FIGURES, TIME_SPACE
from busband.sumo.tools import check_sumo
from busband.studies.config import load_config
from busband.studies.day_study import day_studies_of
from busband.studies.design import as_json, studies_of
from busband.studies.launch import summary_of
from busband.studies.source_hash import code_hash
from busband.studies.sweeps import model_of
from busband.studies.workspace import clear_after_kill

# busband reads the config files itself: Snakemake would let a misspelt key pass, and read 9:14
# as the number 554.
try:
    CONFIG = load_config(
        [
            Path(workflow.basedir, "config", "config.yaml"),
            *workflow.config_settings.configfiles,
            workflow.config_settings.config,
        ]
    )
    DEFAULT, LONG = studies_of(CONFIG, Path.cwd()), studies_of(CONFIG, Path.cwd(), long=True)
    DAYS = day_studies_of(CONFIG, [*DEFAULT, *LONG])
    if workflow.is_main_process:
        check_sumo()
except BusbandError as error:
    raise WorkflowError(str(error)) from None

config.update(CONFIG.stated())
STUDIES = LONG | DEFAULT

if workflow.is_main_process:
    clear_after_kill(Path.cwd())

# Snakemake puts Python's path into each job's shell command without quotes.
if " " in sys.executable and not sys.executable.startswith('"'):
    sys.executable = f'"{sys.executable}"'

CORRIDOR = "results/{name}/inputs/corridor.yaml"
VIEW = "results/{name}/runs/views/{job}.{model}.yaml"
NETWORK = "networks/{name}/corridor.net.xml"
PLAN = "results/{name}/plans/{plan}.json"


wildcard_constraints:
    name="|".join(STUDIES) or "(?!)",
    plan=r"[a-z_]+",
    model="ideal|traffic",
    sweep=r"[a-z_]+",
    value=r"[\w.+-]+",


def study(wildcards):
    """The study that a job belongs to."""
    return STUDIES[wildcards.name]


def view(job, model):
    """The copy of the corridor that is rewritten only when a value that such a job uses changes."""
    return lambda w: VIEW.format(name=w.name, job=job, model=model(w))


def plan_files(wildcards, plans):
    return expand(PLAN, name=wildcards.name, plan=plans)


def equivalent_files(wildcards):
    """The plan and replay of an earlier scheme that should give the same plan, if there is one."""
    earlier = study(wildcards).equivalents.get(wildcards.plan)
    if f"{earlier}.{wildcards.model}" in study(wildcards).replays:
        run = f"results/{wildcards.name}/runs/{earlier}.{wildcards.model}.json"
        return [*plan_files(wildcards, [earlier]), run]
    return []


def scheme_files(wildcards):
    """The plans, predictions and replays of the schemes."""
    runs = ["predicted", *study(wildcards).replays]
    return [
        CORRIDOR.format(name=wildcards.name),
        *plan_files(wildcards, study(wildcards).plans),
        *(f"results/{wildcards.name}/runs/{run}.json" for run in runs),
    ]


def result_files(wildcards):
    """The same, and those of the sweeps."""
    files = scheme_files(wildcards)
    for sweep, values in study(wildcards).contents["sweeps"].items():
        files.append(f"results/{wildcards.name}/sweeps/{sweep}")
        files += [f"results/{wildcards.name}/runs/{sweep}/{value}.json" for value in values]
    return files


def deliverables(studies):
    """What a finished run has written for these studies, and for every day."""
    files = ["report.html", "comparison.csv", "figures", "time_space", "inputs/config.yaml"]
    days = expand("results/{day}/report.html", day=DAYS)
    return expand("results/{name}/{file}", name=studies, file=files) + days


def scaled(base, per_signal):
    """A resource that grows with the corridor's length, and with each retry."""

    def amount(wildcards, attempt):
        signals = len(study(wildcards).corridor.intersections)
        return round(base + per_signal * signals) * attempt

    return amount


def print_summaries():
    sys.stdout.reconfigure(errors="backslashreplace")  # names that the terminal cannot show
    for target in workflow.dag_settings.targets or ["all"]:
        for name in {"all": DEFAULT | DAYS, "long": LONG | DAYS}.get(target, ()):
            print(summary_of(Path("results", name)))
