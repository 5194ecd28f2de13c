"""The jobs that copy a study's inputs into its results."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from busband.data.corridor import Corridor
from busband.data.plan import Plan
from busband.data.settings import Settings
from busband.formats.corridor_file import save_corridor
from busband.formats.files import write_file
from busband.formats.plan_file import save_plan


def record_corridor(corridor_json: str, output: str) -> None:
    save_corridor(Corridor.checked(json.loads(corridor_json)), output)


def record_config(config: Mapping[str, Any], output: str) -> None:
    write_file(Path(output), yaml.safe_dump(config, sort_keys=False, default_flow_style=None))


def record_published(plan_json: str, scoring: Mapping[str, Any], output: str) -> None:
    save_unsolved(Plan.checked(json.loads(plan_json)), scoring, output)


def save_unsolved(plan: Plan, scoring: Mapping[str, Any], output: str) -> None:
    """Write a plan that no search found, with the settings by which it is to be scored."""
    save_plan(plan.replace(settings=Settings.checked(dict(scoring))), output)
