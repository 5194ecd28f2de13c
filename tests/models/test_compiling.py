"""Edits reach compiled code, tried on a copy of the package with its own caches."""

import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

FILES = {
    "data/limit.py": "LIMIT = 1000\n",
    "models/layout.py": """
from typing import NamedTuple

class Queue(NamedTuple):
    cars: float
    buses: float
""",
    "models/callee.py": """
from busband.data.limit import LIMIT
from busband.models.compiling import inner

@inner
def length(cars):
    return LIMIT + 10 * cars
""",
    "optimize/caller.py": """
from busband.models.callee import length
from busband.models.compiling import compiled
from busband.models.layout import Queue

@compiled
def measure(queue: Queue):
    return length(queue.cars)

print(measure(Queue(1.0, 2.0)), sum(measure.stats.cache_hits.values()))
""",
}
NAMES = """
from busband.optimize.ideal.tree.depth_first import dive
from busband.optimize.traffic.annealing import run_steps
print(dive.py_func.__qualname__, run_steps.py_func.__qualname__)
"""


@pytest.fixture
def small_package(tmp_path):
    """A package with the real `compiling.py` and the files above, which starts quickly."""
    package = tmp_path / "busband"
    for name, text in FILES.items():
        (package / name).parent.mkdir(parents=True, exist_ok=True)
        (package / name).write_text(text)
    (package / "__init__.py").touch()
    shutil.copy(ROOT / "src" / "busband" / "models" / "compiling.py", package / "models")
    return package


def run(package, program, **environment):
    own = {"PYTHONPATH": str(package.parent), "PYTHONDONTWRITEBYTECODE": "1", "NUMBA_CACHE_DIR": ""}
    process = subprocess.run(
        [sys.executable, "-c", program],
        env=os.environ | own | {"OPENBLAS_NUM_THREADS": "1"} | environment,
        capture_output=True,
        text=True,
        check=False,
    )
    assert process.returncode == 0, process.stderr
    return process


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.slow
def test_an_edit_to_a_callee_a_constant_or_a_layout_takes_effect(small_package):
    def result_and_cache_hits():
        return run(small_package, "import busband.optimize.caller").stdout.split()

    assert result_and_cache_hits() == ["1010.0", "0"]
    assert result_and_cache_hits() == ["1010.0", "1"]
    edit(small_package / "models/callee.py", "10 * cars", "20 * cars")
    assert result_and_cache_hits() == ["1020.0", "0"]
    edit(small_package / "data/limit.py", "1000", "3000")
    assert result_and_cache_hits() == ["3020.0", "0"]
    edit(small_package / "models/layout.py", "cars: float\n    buses", "buses: float\n    cars")
    assert result_and_cache_hits() == ["3040.0", "0"]


@pytest.mark.slow
def test_each_search_is_cached_under_the_code_that_it_uses(tmp_path):
    package = tmp_path / "busband"
    shutil.copytree(ROOT / "src" / "busband", package, ignore=shutil.ignore_patterns("__pycache__"))
    names = [run(package, NAMES).stdout.split()]

    def changed_by(name, old, new):
        """Whether the edit renames the cache of the ideal search, and that of the annealer."""
        edit(package / name, old, new)
        names.append(run(package, NAMES).stdout.split())
        return [before != after for before, after in zip(*names[-2:], strict=True)]

    queues = "models/traffic/queues.py"
    assert changed_by(queues, "CROWDING_S = ", "CROWDING_S = 2 * ") == [False, True]
    assert changed_by("optimize/ideal/problem.py", "COST = ", "COST = 0.5 + ") == [True, False]
    assert changed_by("models/bands.py", "def ", "def  ") == [False, False]


def test_without_a_writable_folder_it_compiles_uncached(small_package):
    """A file stands where each cache folder would be, which stops root too."""
    (blocked := small_package / "optimize" / "__pycache__").touch()
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(blocked))
    process = run(small_package, "import busband.optimize.caller", **homes)
    assert process.stdout.split() == ["1010.0", "0"]
    assert process.stderr.count("NUMBA_CACHE_DIR") == 1 or sys.platform == "win32"
