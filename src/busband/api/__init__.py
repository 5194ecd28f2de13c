"""The verbs of the package: one function for each command of the command line.

A verb imports the parts that are slow to load, such as SUMO or Matplotlib, only when it is called,
so that nobody waits for a part that they do not use.
"""

from busband.api.arguments import as_corridor, as_plan, source_files
from busband.api.exporting import export_plan
from busband.api.importing import import_corridor
from busband.api.pages import plot, report
from busband.api.plans import evaluate, simulate, solve

__all__ = [
    "as_corridor",
    "as_plan",
    "evaluate",
    "export_plan",
    "import_corridor",
    "plot",
    "report",
    "simulate",
    "solve",
    "source_files",
]
