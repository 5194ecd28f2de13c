"""What the workflow's rules do. Each job reads its plan back from the file that another wrote.

A rule runs again when any module that its script imports has changed. So the jobs are kept in
separate modules, each of which imports only what its kind of work needs.
"""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from busband.data.errors import BusbandError


@contextmanager
def logged(log_file: str) -> Iterator[None]:
    """Send progress to the rule's log, and a failure to both the log and the terminal."""
    logger = logging.getLogger("busband")
    logger.addHandler(logging.FileHandler(log_file, mode="w", encoding="utf-8"))
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        yield
    except BusbandError as error:
        logger.error("error: %s", error)
        sys.exit(f"error: {error}")
    except Exception:
        logger.exception("The job failed.")
        raise
