"""The public networks in the folder that BUSBAND_SAMPLES names. They are not part of this project.

docs/real-networks.md says where each comes from.
"""

import os
import shutil
from pathlib import Path
from typing import Any

import busband

FOLDER = Path(os.environ.get("BUSBAND_SAMPLES", ""))
SAMPLES: dict[str, tuple[str, dict[str, Any]]] = {
    "Ingolstadt": (
        "sumo_ingolstadt7/ingolstadt7.sumocfg",
        {"start": "124812856#0", "end": "-266565295#5"},
    ),
    "Hamburg": (
        "sumo_hamburg_tavf/run_simulation.sumocfg",
        {"start": "-gneE114", "end": "39978006#3"},
    ),
    "Acosta": ("sumo_bologna_acosta/run.sumocfg", {"start": "210", "end": "114"}),
    "Grand Avenue": ("utdf_grand_ave/UTDF.csv", {"start": 49, "end": 1}),
    "Bullhead": ("utdf_bullhead_seg4/UTDF.csv", {"start": 87, "end": 39}),
}


def present() -> list[str]:
    """The names of the networks that the folder holds."""
    return [name for name, (path, _) in SAMPLES.items() if (FOLDER / path).exists()]


def imported(name: str, scratch: Path) -> busband.Corridor:
    """Import a network from a copy in `scratch`, since plain `sumo` writes beside a scenario."""
    path, ends = SAMPLES[name]
    shutil.copytree((FOLDER / path).parent, (scratch / path).parent)
    return busband.import_corridor(scratch / path, **ends)
