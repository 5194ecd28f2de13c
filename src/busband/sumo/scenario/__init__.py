"""SUMO scenarios: a corridor out of one, and a plan back in. See `docs/sumo-scenarios.md`."""

from busband.sumo.scenario.reader import read_scenario
from busband.sumo.scenario.source import has_demand, scenario_files
from busband.sumo.scenario.writer import additional_text

__all__ = ["additional_text", "has_demand", "read_scenario", "scenario_files"]
