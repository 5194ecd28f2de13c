"""Signal offsets and bus stop sides for an arterial, checked in SUMO.

The names in `__all__` are the public interface; every submodule is internal. They load on first
use, which keeps the command line quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from busband.api import evaluate, export_plan, import_corridor, plot, report, simulate, solve
    from busband.data.corridor import Corridor
    from busband.data.errors import BusbandError, InputError
    from busband.data.outcome import Figures, Outcome
    from busband.data.plan import Plan
    from busband.formats.corridor_file import load_corridor, save_corridor
    from busband.formats.plan_file import load_plan, save_plan
    from busband.studies.launch import study

__all__ = [
    "BusbandError",
    "Corridor",
    "Figures",
    "InputError",
    "Outcome",
    "Plan",
    "evaluate",
    "export_plan",
    "import_corridor",
    "load_corridor",
    "load_plan",
    "plot",
    "report",
    "save_corridor",
    "save_plan",
    "simulate",
    "solve",
    "study",
]

_HOMES = {
    "api": ("evaluate", "export_plan", "import_corridor", "plot", "report", "simulate", "solve"),
    "data.corridor": ("Corridor",),
    "data.errors": ("BusbandError", "InputError"),
    "formats.corridor_file": ("load_corridor", "save_corridor"),
    "formats.plan_file": ("load_plan", "save_plan"),
    "data.outcome": ("Figures", "Outcome"),
    "data.plan": ("Plan",),
    "studies.launch": ("study",),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("busband")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"busband.{module}"), name)
    raise AttributeError(f"module 'busband' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
