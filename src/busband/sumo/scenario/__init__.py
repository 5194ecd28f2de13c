"""Users' SUMO scenarios: a corridor out of one, and a plan back in. See `docs/sumo-scenarios.md`.

An import does not work out from the files what SUMO would do. It runs SUMO, and looks.

| Step | Modules |
|---|---|
| Read and check the files | `xmlfile`, `config`, `scenario` |
| Run a copy | `scratch_copy`, `runs` |
| See its programs | `observed`, `programs`, `stages`, `nema` |
| Find the corridor in the network | `paths`, `artery`, `busway` |
| Measure its traffic | `traffic`, `counts`, `discharge`, `speeds`, `stops`, `stop_room` |
| Write the corridor | `reader`, with `junctions`, `buses`, `timetable` and `notes` |
| Put a plan back | `source`, `changes`, with `retiming`, `coordination` and `added_line` |
| Export it, or replay it | `writer`, `plan_setup` |
"""

from busband.sumo.scenario.reader import read_scenario
from busband.sumo.scenario.source import has_demand, scenario_files
from busband.sumo.scenario.writer import additional_text

__all__ = ["additional_text", "has_demand", "read_scenario", "scenario_files"]
