"""Reports of how far long work has come.

They are sent as log records, so that the command line can draw them as bars and a program can
ignore them.
"""

import logging

log = logging.getLogger("busband")

# Pass this as a record's `extra` if a command prints the same note in its summary. The terminal
# then leaves the record out, and does not show the note twice.
IN_SUMMARY = {"in_summary": True}


def advance(task: str, share: float) -> None:
    """Report that this share of a task is done. A share of 1 ends the task."""
    log.debug("%s: %.0f%%", task, 100 * share, extra={"task": task, "share": min(share, 1.0)})
