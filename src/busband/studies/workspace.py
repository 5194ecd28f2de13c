"""The workflow's own files: where they lie, when their code has changed, and stale locks."""

import hashlib
import os
import re
import shutil
import socket
from functools import cache
from importlib.metadata import version
from pathlib import Path

import psutil

PACKAGE = Path(__file__).resolve().parent.parent
_BUNDLE = PACKAGE / "pipeline"  # in a wheel; a checkout has the same files at its root
ROOT = _BUNDLE if _BUNDLE.is_dir() else PACKAGE.parent.parent

_STREET = ("data/*.py", "street/*.py")
_CORE = (*_STREET, "formats/corridor_file.py", "formats/plan_file.py", "studies/jobs.py")
_RESULTS = (
    *_STREET,
    "studies/results.py",
    "studies/comparison.py",
    "models/**/*.py",
    "reports/local.py",
    "reports/words.py",
)
_STAGES = {  # the source files, then the libraries, that each stage's output depends on
    "model": (
        (*_CORE, "studies/sweeps.py", "models/**/*.py", "optimize/**/*.py"),
        ("highspy", "numba", "pyomo"),
    ),
    "day": ((*_CORE, "studies/day*.py", "models/**/*.py", "optimize/**/*.py"), ("numba",)),
    "sumo": (
        (*_CORE, "studies/sweeps.py", "sumo/**/*.py"),
        ("eclipse-sumo",),
    ),
    "tables": (
        (
            *_RESULTS,
            "reports/tables.py",
            "reports/latex.py",
            "reports/summary.py",
            "reports/answer.py",
        ),
        (),
    ),
    "figures": (
        (*_RESULTS, "reports/tables.py", "reports/diagram.py", "reports/figures/*.py"),
        ("matplotlib", "seaborn"),
    ),
    "page": ((*_RESULTS, "reports/**/*.py", "reports/templates/*"), ("plotly",)),
}


@cache
def code_hash(stage: str) -> str:
    """Snakemake does not see imported modules, so rules carry this among their params."""
    patterns, libraries = _STAGES[stage]
    digest = hashlib.sha256(" ".join(map(version, libraries)).encode())
    for path in sorted({path for pattern in patterns for path in PACKAGE.glob(pattern)}):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def clear_after_kill(folder: Path) -> None:
    """Enter this process as a run in `folder`, and tidy up if the earlier runs were all killed.

    A killed Snakemake leaves its lock and perhaps scratch files. A run entered by another machine
    counts as alive, since it cannot be checked from here.
    """
    runs = folder / ".snakemake" / "runs"
    runs.mkdir(parents=True, exist_ok=True)
    earlier = list(runs.iterdir())
    (runs / _identity(os.getpid())).touch()
    locks = folder / ".snakemake" / "locks"
    dead = [run for run in earlier if not _alive(run.name)]
    if dead and dead == earlier and any(locks.glob("*")):
        shutil.rmtree(locks)
        for path in (folder / "results").rglob(".*"):
            if re.match(r"\.[0-9a-f]{8}\.", path.name):  # as `formats.files.replacing` names them
                path.unlink()
    for run in dead:
        run.unlink(missing_ok=True)


def _identity(pid: int) -> str:
    return f"{socket.gethostname()}@{pid}"


def _alive(identity: str) -> bool:
    host, _, pid = identity.rpartition("@")
    if host != socket.gethostname():
        return True
    try:
        return int(pid) != os.getpid() and psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
