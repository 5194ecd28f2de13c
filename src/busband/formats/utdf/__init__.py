"""Synchro's Universal Traffic Data Format, as the combined file of version 8.

- `file.py` looks cells up, and `network.py` makes nodes and links of them.
- `routes.py` finds the corridor in the network, and `signals.py` its signals and their movements.
- `timing_plan.py` reads a controller.
- `reader.py` puts the corridor together, with `phases.py`, `lane_groups.py` and `legs.py`.
- `writer.py` writes a plan into a copy of the file.
"""

from busband.formats.utdf.file import MAX_UTDF_BYTES, is_utdf
from busband.formats.utdf.reader import read_utdf
from busband.formats.utdf.writer import utdf_bytes

__all__ = ["MAX_UTDF_BYTES", "is_utdf", "read_utdf", "utdf_bytes"]
