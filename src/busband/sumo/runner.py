"""Running batches of SUMO simulations side by side."""

import json
import os
import sys
from collections.abc import Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from busband.data.cores import usable_cores
from busband.data.errors import InputError
from busband.data.progress import advance
from busband.data.settings import ReplayOptions
from busband.sumo import tools
from busband.sumo.workers import run_script

Arguments = Sequence[str | Path]
"""Options for SUMO's command line."""

ENDING_FILE = "ending.json"
QUIET = ("--no-step-log", "--duration-log.disable", "--no-warnings", "--xml-validation=never")
PROGRESS_EVERY_S = 0.5


@dataclass(frozen=True)
class SumoRun:
    """One simulation. Its results are the files that its arguments name, and its `Ending`."""

    folder: Path
    arguments: Arguments
    end_s: float
    no_halting_edges: Sequence[str] = ()
    """A vehicle that halts on one of these edges is removed."""
    ends_when_empty: bool = True
    """Whether it ends early once no vehicle is left. SUMO cannot foresee those of a calibrator."""


class Ending(NamedTuple):
    """How a run ended, which no output of SUMO's says."""

    time_s: float
    waiting: dict[str, str]
    """The first edge of each vehicle that still waited to enter."""


def read_ending(folder: Path) -> Ending:
    return Ending(**json.loads((folder / ENDING_FILE).read_text(encoding="utf-8")))


def run_all(runs: Sequence[SumoRun], options: ReplayOptions, deadline: float | None = None) -> None:
    """Carry out the runs, one a core at a time, and wait for them all.

    At `deadline`, on the monotonic clock, they are stopped with a TimeoutError.
    """
    if options.backend == "gui" and sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise InputError("backend: gui needs a screen, and DISPLAY is not set")
    cores = 1 if options.backend == "gui" else options.threads or usable_cores()
    task = f"SUMO, {len(runs)} runs" if len(runs) > 1 else f"SUMO, {len(runs)} run"
    with ThreadPoolExecutor(cores) as pool:
        futures = [pool.submit(run_one, run, options.backend, deadline) for run in runs]
        try:
            while True:
                finished, pending = wait(futures, PROGRESS_EVERY_S, FIRST_EXCEPTION)
                for future in finished:
                    future.result()  # This raises the run's error, if it had one.
                if not pending:
                    break
                advance(task, len(finished) / len(runs))
        finally:  # After a failure or Ctrl-C, the runs that have not begun are not wanted.
            pool.shutdown(cancel_futures=True)
            advance(task, 1)


def run_one(run: SumoRun, backend: str = "libsumo", deadline: float | None = None) -> None:
    """Carry out a run in a fresh process, so that no other run can affect its result."""
    arguments = {
        "module": "libsumo" if backend == "libsumo" else "traci",
        "command": command_of(run.arguments, backend),
        "end_s": run.end_s,
        "ends_when_empty": run.ends_when_empty,
        "no_halting_edges": list(run.no_halting_edges),
        "ending_file": str(run.folder / ENDING_FILE),
    }
    run_script(Path(__file__).with_name("stepping.py"), run.folder, arguments, deadline)


def command_of(arguments: Arguments, backend: str = "libsumo") -> list[str]:
    """SUMO's whole command line. It is made quiet, but SUMO refuses any option that comes twice."""
    program = [tools.binary("sumo")]
    if backend == "gui":
        program = [tools.binary("sumo-gui"), "--start", "--quit-on-end"]
    given = {str(argument).split("=")[0] for argument in arguments}
    quiet = [flag for flag in QUIET if flag.split("=")[0] not in given]
    return [*program, *quiet, *map(str, arguments)]
