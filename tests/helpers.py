"""Corridors and paths that the tests share."""

import io
import logging
import os
import random
import sys
from contextlib import chdir, nullcontext, redirect_stderr, redirect_stdout
from pathlib import Path
from subprocess import CompletedProcess
from unittest.mock import patch

import pytest

from busband import Corridor, load_corridor
from busband.cli import main
from busband.data.clock import time_of

ROOT = Path(__file__).parent.parent
OUTSIDE = Path(os.environ.get("BUSBAND_SAMPLES") or ROOT / "samples").resolve()
JINAN = ROOT / "networks" / "jinan" / "corridor.yaml"
PUBLISHED = JINAN.with_name("published.json")

needs_outside = pytest.mark.skipif(
    not OUTSIDE.is_dir(), reason="BUSBAND_SAMPLES does not name a folder of third-party samples"
)


QUICK = 0.05  # The effort of a search whose plan has to be valid, but need not be the best.


def run_cli(*arguments, cwd=None):
    """Run a `busband` command in this process, which saves a second or two of imports."""
    logger = logging.getLogger("busband")
    stdout, stderr, status = io.StringIO(), io.StringIO(), 0
    level = logger.level
    with (
        patch.object(sys, "argv", ["busband", *map(str, arguments)]),
        patch.object(logger, "handlers", []),
        patch.object(logger, "propagate", logger.propagate),
        chdir(cwd) if cwd else nullcontext(),
        redirect_stdout(stdout),
        redirect_stderr(stderr),
    ):
        try:
            main()
        except SystemExit as ending:
            status = ending.code or 0
        finally:
            logger.setLevel(level)
    return CompletedProcess(arguments, status, stdout.getvalue(), stderr.getvalue())


def case(name):
    return load_corridor(ROOT / "networks" / name / "corridor.yaml")


def corridor_data(seed=0, signals=3, buses=3, cycle=60):
    """A plain seeded corridor as a dictionary, for a test to change before it is validated."""
    rng = random.Random(seed)
    position, rows = 0, []
    for index in range(signals):
        rows.append(
            {
                "name": f"S{index + 1}",
                "position_m": position,
                "red_s": round(cycle * rng.uniform(0.3, 0.55)),
                "offset_s": rng.randrange(cycle) if index else 0,
                "stop": {d: rng.choice(["near", "far"]) for d in ("outbound", "inbound")},
            }
        )
        position += rng.randrange(250, 700)
    entries = {
        d: [time_of(25200 + 420 * k + rng.randrange(180)) for k in range(buses)]
        for d in ("outbound", "inbound")
    }
    return {
        "name": f"Random {seed}",
        "cycle_s": cycle,
        "car": {"speed_mps": 14, "flow_vph": 500},
        "bus": {"speed_mps": 11, "dwell_s": 18, "entries": entries},
        "intersections": rows,
    }


def random_corridor(*args, **kwargs):
    return Corridor.checked(corridor_data(*args, **kwargs))


def plain_corridor(*signals, car=None, bus=None, **keys):
    """A corridor to work by hand: signals 400 m apart that are red for the first 30 s of 60.

    With `bus`, even an empty one, it has buses at 10 m/s with nothing random about them, which
    reach the first signal 10 s after they enter.
    """
    rows = [
        {"name": f"S{k + 1}", "position_m": 400 * k}
        | ({} if {"green_s", "phases"} & signal.keys() else {"red_s": 30})
        | signal
        for k, signal in enumerate(signals)
    ]
    data = {"name": "Plain", "cycle_s": 60, "approach_m": 100, "intersections": rows}
    data["car"] = {"speed_mps": 14, "flow_vph": 300, "lanes": 1, "saturation_vphpl": 1800}
    data["car"] |= car or {}
    if bus is not None:
        data["bus"] = {"speed_mps": 10, "dwell_s": 20, "dwell_sd_s": 0, "entry_sd_s": 0} | bus
        if not {"entries", "headway_s", "lines"} & bus.keys():
            data["bus"]["entries"] = ["07:00"]
    return Corridor.checked(data | keys)


def unworded(corridor):
    """Its values, whatever units and compass it shows them in."""
    return corridor.model_dump(exclude={"format", "units", "outbound_heading"})
