"""The verbs of the command line, for Python. Each imports its heavy parts when it is called."""

from busband.api.arguments import as_corridor, as_plan, source_files
from busband.api.exchange import export_plan, import_corridor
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
