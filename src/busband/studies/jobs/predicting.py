"""The job that predicts a study's plans."""

from collections.abc import Sequence
from pathlib import Path

from busband.data.corridor import Corridor
from busband.data.outcome import Outcome
from busband.data.settings import Model, scoring_of
from busband.formats.corridor_file import load_corridor
from busband.formats.plan_file import load_plan
from busband.models import predict
from busband.studies.runs import MODELS, save_runs


def predict_plans(corridor_file: str, plan_files: Sequence[str], output: str) -> None:
    """Every plan under both models."""
    corridor = load_corridor(corridor_file)
    runs = {
        f"{Path(plan_file).stem}.{model}": predict_file(corridor, plan_file, model)
        for plan_file in plan_files
        for model in MODELS
    }
    save_runs(runs, output)


def predict_file(corridor: Corridor, plan_file: str | Path, model: Model) -> Outcome:
    """The figures of a plan as it is on disk, weighed as it was solved."""
    plan = load_plan(plan_file)
    return predict(corridor, plan, scoring_of(plan.settings, model))
