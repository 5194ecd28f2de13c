"""Files of every released format must keep opening, with nothing lost."""

import json
from pathlib import Path

import yaml

from busband import load_corridor, load_plan, save_corridor, save_plan
from busband.formats.corridor_text import corridor_data
from busband.street import Street

RELEASED = Path(__file__).parent / "released"


def test_a_format_1_corridor_opens_whole(tmp_path):
    corridor = load_corridor(RELEASED / "corridor-1.yaml")
    written = yaml.safe_load((RELEASED / "corridor-1.yaml").read_text())
    written["source"]["path"] = str(RELEASED.resolve() / "models" / "UTDF.csv")
    assert corridor_data(corridor) == written
    save_corridor(corridor, tmp_path / "corridor.yaml")
    assert load_corridor(tmp_path / "corridor.yaml") == corridor


def test_a_format_1_plan_opens_whole_and_runs_on_its_corridor(tmp_path):
    plan = load_plan(RELEASED / "plan-1.json")
    written = json.loads((RELEASED / "plan-1.json").read_text())
    assert plan.model_dump(mode="json", exclude_unset=True) == written
    save_plan(plan, tmp_path / "plan.json")
    assert load_plan(tmp_path / "plan.json") == plan
    street = Street.of(load_corridor(RELEASED / "corridor-1.yaml"), plan)
    assert [timing.cycle_s for timing in street.timings] == [130, 65]
