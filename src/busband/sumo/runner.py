"""Running batches of SUMO simulations side by side."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from busband.data.cores import usable_cores
from busband.data.errors import InputError
from busband.data.progress import advance
from busband.data.settings import ReplayOptions
from busband.sumo import tools

ENDING_FILE = "ending.json"
QUIET = ("--no-step-log", "--duration-log.disable", "--no-warnings", "--xml-validation=never")


@dataclass(frozen=True)
class Run:
    """One simulation. It ends at `end_s`, or before if it is `open_ended` and runs empty.

    Its results are the output files that its arguments name, and ENDING_FILE in `folder`: when it
    ended, and the first edge of each vehicle that still waited to enter. Vehicles that halt on one
    of the `cull` edges are removed.
    """

    folder: Path
    arguments: Sequence[str | Path]
    end_s: float
    cull: Sequence[str] = ()
    open_ended: bool = True


def run_all(runs: Sequence[Run], options: ReplayOptions, deadline: float | None = None) -> None:
    """Deal the runs out to one worker process a core, and wait for them all.

    At `deadline`, on the monotonic clock, they are stopped with a TimeoutError.
    """
    if options.backend == "gui" and sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise InputError("backend: gui needs a screen, and DISPLAY is not set")
    cores = 1 if options.backend == "gui" else options.threads or usable_cores()
    batches = [runs[start::cores] for start in range(min(cores, len(runs)))]
    with ThreadPoolExecutor(cores) as pool:
        futures = [pool.submit(_work, batch, options.backend, deadline) for batch in batches]
        task = f"SUMO, {len(runs)} run{'s' * (len(runs) > 1)}"
        while wait(futures, timeout=0.5).not_done:
            advance(task, sum((run.folder / ENDING_FILE).exists() for run in runs) / len(runs))
    advance(task, 1)
    for future in futures:
        future.result()


def command_of(arguments: Sequence[str | Path], backend: str = "libsumo") -> list[str]:
    program = [tools.binary("sumo")]
    if backend == "gui":
        program = [tools.binary("sumo-gui"), "--start", "--quit-on-end"]
    named = {str(argument).split("=")[0] for argument in arguments}
    quiet = [flag for flag in QUIET if flag.split("=")[0] not in named]
    return [*program, *quiet, *map(str, arguments)]


def run_worker(script: Path, order: dict[str, Any], deadline: float | None = None) -> None:
    """Hand an order to a script that drives SUMO in a process of its own."""
    try:
        done = subprocess.run(
            [sys.executable, "-P", str(script)],
            input=json.dumps(order),
            env=tools.environment(),
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            check=False,
            timeout=None if deadline is None else max(deadline - time.monotonic(), 0.0),
        )
    except subprocess.TimeoutExpired:
        raise TimeoutError from None
    if done.returncode:
        own_words, _, traceback = done.stderr.partition("Traceback (most recent call last)")
        raise tools.failure("SUMO", own_words + "".join(traceback.splitlines()[-1:]))


def _work(batch: Sequence[Run], backend: str, deadline: float | None) -> None:
    runs = [
        {"command": command_of(run.arguments, backend), "ending": str(run.folder / ENDING_FILE)}
        | {"end_s": run.end_s, "cull": list(run.cull), "open_ended": run.open_ended}
        for run in batch
    ]
    module = "libsumo" if backend == "libsumo" else "traci"
    run_worker(Path(__file__).with_name("worker.py"), {"module": module, "runs": runs}, deadline)
