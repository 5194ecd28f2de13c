"""Handing a script that drives SUMO to a worker process. `worker.py` is the other side."""

import atexit
import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any

from busband.sumo import tools
from busband.sumo.worker import CAN_FORK

_idle: list["_Worker"] = []  # Threads share it; a list's `pop` and `append` are atomic.


def run_script(
    script: Path, folder: Path, arguments: dict[str, Any], deadline: float | None = None
) -> None:
    """Call a script's `main` with these arguments, in a fresh process that works in `folder`.

    At `deadline`, on the monotonic clock, the process is ended with a TimeoutError.
    """
    try:
        worker = _idle.pop()
    except IndexError:
        worker = _Worker()
    with TemporaryDirectory(prefix="busband-") as scratch:
        log = Path(scratch, "sumo.log")
        log.touch()
        order = {
            "script": str(script),
            "arguments": arguments,
            "folder": str(folder),
            "environment": tools.environment(),
            "log": str(log),
        }
        try:
            exit_code = worker.carry_out(order, deadline)
        except BaseException:
            worker.close()
            raise
        if exit_code is not None and CAN_FORK:
            _idle.append(worker)
            output = ""
        else:
            output = worker.close()
        if exit_code != 0:
            raise tools.failure("SUMO", output + log.read_text(encoding="utf-8", errors="replace"))


class _Worker:
    """A running `worker.py`."""

    def __init__(self) -> None:
        self._output = TemporaryFile()  # noqa: SIM115  (`close` closes it)
        self._process = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._output,
            # libsumo imports NumPy, whose idle threads would cost time and make forking unsafe.
            env=tools.environment() | {"OPENBLAS_NUM_THREADS": "1"},
            encoding="utf-8",
        )

    def carry_out(self, order: dict[str, Any], deadline: float | None) -> int | None:
        """Wait for an order's exit code. It is None if the worker itself has died."""
        assert self._process.stdin and self._process.stdout
        with suppress(OSError):  # A dead worker shows in the missing answer.
            print(json.dumps(order), file=self._process.stdin, flush=True)
        if not (process_id := self._process.stdout.readline()):
            return None
        is_late = threading.Event()

        def stop() -> None:
            with suppress(OSError):
                os.kill(int(process_id), signal.SIGKILL if CAN_FORK else signal.SIGTERM)

        def stop_at_deadline() -> None:
            is_late.set()
            stop()

        timer = threading.Timer((deadline or 0.0) - time.monotonic(), stop_at_deadline)
        if deadline is not None:
            timer.start()
        try:
            exit_code = self._process.stdout.readline()
        except BaseException:
            stop()
            raise
        finally:
            timer.cancel()
        if is_late.is_set():
            raise TimeoutError
        return int(exit_code) if exit_code else None

    def close(self) -> str:
        """Let the worker end, and return what it printed outside any order."""
        self._process.communicate()
        with self._output:
            self._output.seek(0)
            return self._output.read().decode("utf-8", "replace")


@atexit.register
def _close_idle_workers() -> None:
    while _idle:
        _idle.pop().close()


if CAN_FORK:  # A fork of busband itself must not talk to its parent's workers.
    os.register_at_fork(after_in_child=_idle.clear)
