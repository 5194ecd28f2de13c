"""Which of a corridor's values each job depends on, so that a change reruns no other job.

The sets name keys that a job does not read. A new key is in none of them, so it reruns everything.
"""

import hashlib
import json
from collections.abc import Mapping
from typing import Any, Literal

from busband.data.corridor import Corridor
from busband.street.timing import shortest_cycle_s

Job = Literal["solve", "replay", "network", "coordinate"]

_WORDING = {"format", "name", "assumed", "units", "outbound_heading", "map"}
_LIMITS_OF_A_SEARCH = {
    *("stop_locked", "offset_locked", "order_locked"),
    *("priority", "move_cost", "min_cycle_s"),
}
_BEHAVIOUR = {
    *("dwell_sd_s", "entry_sd_s", "accel_mps2", "decel_mps2", "occupancy", "period_s"),
    *("saturation_vphpl", "space_m", "critical_gap_s", "profile"),
    *("speed_spread", "dawdling", "friction_s"),
}
_LANES = {"lane", "lanes", "berths", "bay", "storage_m"}
_FLOWS = {"flow_vph", "join_vph", "volume_vph", "peak_hour_factor"}


def digest(corridor: Corridor, job: Job, options: Mapping[str, Any]) -> str:
    """A hash of the values that a job reads. `options` are those that its plans are solved with."""
    values = _without(corridor.model_dump(mode="json"), _unused_keys(job, options))
    # A solve feels even the keys that it does not read, where they change the shortest cycle.
    shortest_cycles_s = []
    if job == "solve":
        shortest_cycles_s = [shortest_cycle_s(corridor, s) for s in corridor.intersections]
    return hashlib.sha256(json.dumps([values, shortest_cycles_s]).encode()).hexdigest()[:16]


def _unused_keys(job: Job, options: Mapping[str, Any]) -> set[str]:
    unused = set(_WORDING)
    if job in ("replay", "network"):
        unused |= _LIMITS_OF_A_SEARCH
    if options.get("move_budget") is None:
        unused.add("move_cost")
    if job in ("network", "coordinate"):
        unused |= _BEHAVIOUR
    elif options["model"] == "ideal":
        unused |= {"priority", *_BEHAVIOUR}
        if job == "solve":
            unused |= _LANES
        if options.get("bands") != "link":  # Link bands are weighed by flow.
            unused |= _FLOWS
    return unused


def _without(data: Any, keys: set[str]) -> Any:
    """Empty values go too, so that stating an unused key in a new place changes nothing."""
    if isinstance(data, list):
        return [_without(item, keys) for item in data]
    if not isinstance(data, dict):
        return data
    kept = {key: _without(value, keys) for key, value in data.items() if key not in keys}
    return {key: value for key, value in kept.items() if value not in (None, {})}
