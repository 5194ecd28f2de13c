"""How far long work has come. The command line draws it as bars; a program may ignore it."""

import logging

log = logging.getLogger("busband")

IN_SUMMARY = {"in_summary": True}  # as `extra`: a note that a command's own summary prints


def advance(task: str, share: float) -> None:
    """A task ends at a share of 1."""
    log.debug("%s: %.0f%%", task, 100 * share, extra={"task": task, "share": min(share, 1.0)})
