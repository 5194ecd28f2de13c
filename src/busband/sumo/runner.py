"""Running batches of SUMO simulations side by side."""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from busband.data.cores import usable_cores
from busband.data.errors import InputError
from busband.data.settings import ReplayOptions
from busband.sumo import tools

QUIET = ("--no-step-log", "--duration-log.disable", "--no-warnings", "--xml-validation=never")


@dataclass(frozen=True)
class Run:
    """One simulation. It ends when all vehicles have arrived, or at `end_s`.

    Its results are the output files that its arguments name. Vehicles that halt on one of the
    `cull` edges are removed.
    """

    arguments: Sequence[str | Path]
    end_s: float
    cull: Sequence[str] = ()


def run_all(runs: Sequence[Run], options: ReplayOptions) -> None:
    """Deal the runs out to one worker process a core, and wait for them all."""
    if options.backend == "gui" and sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise InputError("backend: gui needs a screen, and DISPLAY is not set")
    cores = 1 if options.backend == "gui" else options.threads or usable_cores()
    batches = [runs[start::cores] for start in range(min(cores, len(runs)))]
    with ThreadPoolExecutor(cores) as pool:
        list(pool.map(lambda batch: _work(batch, options.backend), batches))


def command_of(run: Run, backend: str = "libsumo") -> list[str]:
    program = [tools.binary("sumo")]
    if backend == "gui":
        program = [tools.binary("sumo-gui"), "--start", "--quit-on-end"]
    named = {str(argument).split("=")[0] for argument in run.arguments}
    quiet = [flag for flag in QUIET if flag.split("=")[0] not in named]
    return [*program, *quiet, *map(str, run.arguments)]


def _work(batch: Sequence[Run], backend: str) -> None:
    order = {
        "module": "libsumo" if backend == "libsumo" else "traci",
        "runs": [
            {"command": command_of(run, backend), "end_s": run.end_s, "cull": list(run.cull)}
            for run in batch
        ],
    }
    done = subprocess.run(
        [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))],
        input=json.dumps(order),
        env=tools.environment(),
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    if done.returncode:
        own_words, _, traceback = done.stderr.partition("Traceback (most recent call last)")
        raise tools.failure("SUMO", own_words + "".join(traceback.splitlines()[-1:]))
