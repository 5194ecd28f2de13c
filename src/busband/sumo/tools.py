"""Finding and running SUMO's programs from the installed wheel, whatever SUMO_HOME says."""

import importlib.util
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from busband.data.errors import BusbandError

# The Debian packages that SUMO's wheels need, even without a screen.
LIBRARIES = "libgl1 libx11-6 libxext6 libxrender1 libatomic1 libexpat1"
LONGEST_MESSAGE = 2000  # Of a failed program's output, this many characters are shown.


def sumo_home() -> Path:
    spec = importlib.util.find_spec("sumo")
    if spec is None or spec.origin is None:
        raise BusbandError("SUMO is not installed; reinstall busband with its dependencies")
    return Path(spec.origin).parent


def binary(name: str) -> str:
    """The path of one of SUMO's programs."""
    file_name = f"{name}.exe" if sys.platform == "win32" else name
    return str(sumo_home() / "bin" / file_name)


def environment() -> dict[str, str]:
    """The environment for SUMO's programs, in which a stale SUMO_HOME cannot mislead them."""
    return os.environ | {"SUMO_HOME": str(sumo_home())}


def run_tool(name: str, arguments: Sequence[str | Path], folder: Path | None = None) -> str:
    """Run a SUMO program, or a script of its tools folder, and return what it printed."""
    if name.endswith(".py"):
        program = [sys.executable, str(sumo_home() / "tools" / name)]
    else:
        program = [binary(name)]
    process = subprocess.run(
        [*program, *map(str, arguments)],
        cwd=folder,
        env=environment(),
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    if process.returncode:
        raise failure(name, process.stderr or process.stdout)
    return process.stdout


def failure(name: str, message: str) -> BusbandError:
    """The error for a failed SUMO program, with the cure where a system library is missing."""
    if "shared object file" in message:
        return BusbandError(
            f"{name} lacks a system library: {message.strip()}\n"
            f"On Debian or Ubuntu, install it with: sudo apt-get install {LIBRARIES}"
        )
    return BusbandError(f"{name} failed: {message.strip()[-LONGEST_MESSAGE:]}")


def check_sumo() -> str:
    """SUMO's version, after making sure that its programs start."""
    run_tool("netconvert", ["--version"])
    return run_tool("sumo", ["--version"]).splitlines()[0].split()[-1]
