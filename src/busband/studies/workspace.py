"""Where the workflow's own files lie, and tidying up after a run that was killed."""

import os
import re
import shutil
import socket
from pathlib import Path

import psutil

PACKAGE = Path(__file__).resolve().parent.parent
_BUNDLE = PACKAGE / "pipeline"  # A wheel has the workflow here, and a checkout at its root.
ROOT = _BUNDLE if _BUNDLE.is_dir() else PACKAGE.parent.parent
SCRATCH_NAME = re.compile(r"\.[0-9a-f]{8}\.")  # This is how `formats.files.replacing` begins them.


def clear_after_kill(folder: Path) -> None:
    """Enter this process as a run in `folder`, and tidy up if the earlier runs were all killed.

    A killed Snakemake leaves its lock and perhaps scratch files. A run entered by another machine
    counts as alive, since it cannot be checked from here.
    """
    runs = folder / ".snakemake" / "runs"
    runs.mkdir(parents=True, exist_ok=True)
    earlier = list(runs.iterdir())
    (runs / f"{socket.gethostname()}@{os.getpid()}").touch()
    locks = folder / ".snakemake" / "locks"
    dead = [run for run in earlier if not _is_alive(run.name)]
    if dead and dead == earlier and any(locks.glob("*")):
        shutil.rmtree(locks)
        for path in (folder / "results").rglob(".*"):
            if SCRATCH_NAME.match(path.name):
                path.unlink()
    for run in dead:
        run.unlink(missing_ok=True)


def _is_alive(run: str) -> bool:
    """Whether the run that was entered as "host@process" is still going."""
    host, _, process_id = run.rpartition("@")
    if host != socket.gethostname():
        return True
    if int(process_id) == os.getpid():
        return False  # An earlier run had the number that this process has now.
    try:
        return psutil.Process(int(process_id)).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
