"""Snakemake as `busband study` starts it: terse, and never outliving the process that waits."""

import logging
import os
import sys
import threading
from contextlib import suppress

import psutil

# Snakemake's messages that begin so tell a user nothing.
_CHATTER = ("Select jobs", "Execute ", "Finished jobid", "Assuming ", "Using shell", "Rules claim")


def main() -> None:
    from snakemake import cli
    from snakemake.logging import logger

    logger.addFilter(_worth_saying)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    cli.main(sys.argv[1:])


def _worth_saying(record: logging.LogRecord) -> bool:
    banner = getattr(record, "event", None) == "workflow_started"
    return not banner and not str(record.msg).startswith(_CHATTER)


def _end_with_parent() -> None:
    """Standard input is a pipe that closes when the parent ends, even if it was killed."""
    os.read(sys.stdin.fileno(), 1)
    for process in [*psutil.Process().children(recursive=True), psutil.Process()]:
        with suppress(psutil.NoSuchProcess):
            process.kill()


if __name__ == "__main__":
    main()
