"""The process in which SUMO runs. `workers.py` starts it, and sends one order a line, as JSON.

libsumo prints to its process's own streams and carries state from one simulation to the next, so
each order needs a fresh process. Loading libsumo takes longer than a short simulation does. On
Linux this process therefore loads it once, and forks a copy of itself for each order. Elsewhere it
carries out one order and ends.

For each order it answers with two lines: the id of the process that works on it, and then that
process's exit code. Like the scripts that it runs, it imports nothing of busband.
"""

import json
import os
import runpy
import signal
import sys
import traceback
from typing import Any

CAN_FORK = sys.platform == "linux"


def carry_out(order: dict[str, Any]) -> int:
    """Call the `main` of the order's script, with all output in its log. Return an exit code."""
    log = os.open(order["log"], os.O_WRONLY)
    os.dup2(log, sys.stdout.fileno())
    os.dup2(log, sys.stderr.fileno())
    try:
        os.chdir(order["folder"])
        os.environ.clear()
        os.environ.update(order["environment"])
        runpy.run_path(order["script"])["main"](**order["arguments"])
    except BaseException as error:  # SUMO's message is what the user needs, not the traceback.
        print(*traceback.format_exception_only(error), end="", file=sys.stderr)
        return 1
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
    return 0


def serve() -> None:
    """Take orders until the input ends, which it does when busband does."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "w", buffering=1)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # Nothing else may write between answers.
    if not CAN_FORK:
        order = json.loads(sys.stdin.readline())
        print(os.getpid(), file=answers)
        print(carry_out(order), file=answers)
        return

    import libsumo  # noqa: F401  (loaded here once, for every fork)

    on_interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C ends only the forks.
    for line in sys.stdin:
        child = os.fork()
        if child == 0:
            exit_code = 1
            try:
                signal.signal(signal.SIGINT, on_interrupt)
                exit_code = carry_out(json.loads(line))
            finally:
                os._exit(exit_code)
        print(child, file=answers)
        _, status = os.waitpid(child, 0)
        print(os.waitstatus_to_exitcode(status), file=answers)


if __name__ == "__main__":
    serve()
