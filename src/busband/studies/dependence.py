"""Which of a corridor's values each job depends on, so that a change reruns no other."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any, Literal

from busband.data.corridor import Corridor
from busband.street.timing import shortest_cycle_s

Job = Literal["solve", "replay", "network", "coordinate"]

_WORDS = {"format", "name", "assumed", "units", "outbound_heading", "map"}
_LOCKS = {"priority", "stop_locked", "offset_locked", "order_locked", "move_cost", "min_cycle_s"}
_BEHAVIOUR = {
    *("dwell_sd_s", "entry_sd_s", "accel_mps2", "decel_mps2", "occupancy", "period_s"),
    *("saturation_vphpl", "space_m", "critical_gap_s", "profile"),
    *("speed_spread", "dawdling", "friction_s"),
}
_LANES = {"lane", "lanes", "berths", "bay", "storage_m"}
_FLOWS = {"flow_vph", "join_vph", "volume_vph", "peak_hour_factor"}


def digest(corridor: Corridor, job: Job, options: Mapping[str, Any]) -> str:
    """`options` name the job's `model`, and any `bands` and `move_budget`."""
    unused = _WORDS | (_LOCKS if job in ("replay", "network") else set())
    if options.get("move_budget") is None:
        unused |= {"move_cost"}
    if job in ("network", "coordinate"):
        unused |= _BEHAVIOUR
    elif options["model"] == "ideal":
        unused |= {"priority"} | _BEHAVIOUR | (_LANES if job == "solve" else set())
        unused |= _FLOWS if options.get("bands") != "link" else set()
    cycles = [shortest_cycle_s(corridor, signal) for signal in corridor.intersections]
    data = [_without(corridor.model_dump(mode="json"), unused), cycles * (job == "solve")]
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()[:16]


def _without(data: Any, keys: set[str]) -> Any:
    """Empty values go too, so that stating an unused key in a new place changes nothing."""
    if isinstance(data, list):
        return [_without(item, keys) for item in data]
    if not isinstance(data, dict):
        return data
    kept = {key: _without(value, keys) for key, value in data.items() if key not in keys}
    return {key: value for key, value in kept.items() if value not in (None, {})}
