"""SUMO scenarios: a corridor out of one, and a plan back in. See `docs/sumo-scenarios.md`."""

from busband.formats.sumo.reader import read_scenario
from busband.formats.sumo.writer import additional_text, scenario_files

__all__ = ["additional_text", "read_scenario", "scenario_files"]
