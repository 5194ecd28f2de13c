"""SUMO scenarios: a corridor out of one, and a plan back in. See `docs/sumo-scenarios.md`."""

from busband.sumo.scenario.reader import read_scenario
from busband.sumo.scenario.writer import additional_text, scenario_files

__all__ = ["additional_text", "read_scenario", "scenario_files"]
