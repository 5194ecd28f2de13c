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
PUSH = """
import numpy as np
from busband.models.traffic.arrays import CUTS
from busband.optimize.traffic.space import LIMIT, TIMING
from busband.optimize.traffic.split_moves import push_cut
choices, limits = np.zeros((2, 1, CUTS + 3)), np.array([(0, 8, 99, 1, 2)], LIMIT)
choices[0, 0, CUTS:] = 0, 20, 30
push_cut(limits, np.array([(0, 3, 0, 0, 1)], TIMING)[0], choices, 1, 25.0)
print(choices[0, 0, -1])
"""
NAMES = """
from busband.optimize.ideal.tree.depth_first import dive
from busband.optimize.traffic.annealing import run_steps
print(dive.py_func.__qualname__, run_steps.py_func.__qualname__)
"""


@pytest.fixture
def package(tmp_path):
    copy = tmp_path / "busband"
    shutil.copytree(ROOT / "src" / "busband", copy, ignore=shutil.ignore_patterns("__pycache__"))
    return copy


def run(package, program, **environment):
    own = {"PYTHONPATH": str(package.parent), "PYTHONDONTWRITEBYTECODE": "1", "NUMBA_CACHE_DIR": ""}
    done = subprocess.run(
        [sys.executable, "-c", program],
        env=os.environ | own | environment,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_an_edit_to_a_callee_a_constant_or_a_layout_takes_effect(package):
    def result_and_cache_hits():
        return run(package, "import busband.optimize.caller").stdout.split()

    for name, text in FILES.items():
        (package / name).write_text(text)
    assert result_and_cache_hits() == ["1010.0", "0"]
    assert result_and_cache_hits() == ["1010.0", "1"]
    edit(package / "models/callee.py", "10 * cars", "20 * cars")
    assert result_and_cache_hits() == ["1020.0", "0"]
    edit(package / "data/limit.py", "1000", "3000")
    assert result_and_cache_hits() == ["3020.0", "0"]
    edit(package / "models/layout.py", "cars: float\n    buses", "buses: float\n    cars")
    assert result_and_cache_hits() == ["3040.0", "0"]


def test_each_search_is_cached_under_the_code_that_it_uses(package):
    def changed_by(name, old, new):
        before = run(package, NAMES).stdout.split()
        edit(package / name, old, new)
        return [a != b for a, b in zip(before, run(package, NAMES).stdout.split(), strict=True)]

    assert changed_by("models/traffic/queues.py", "CROWDING_S = ", "CROWDING_S = 2 * ") == [
        False,
        True,
    ]
    assert changed_by("optimize/ideal/problem.py", "COST = ", "COST = 0.5 + ") == [True, False]
    assert changed_by("models/bands.py", "def ", "def  ") == [False, False]


def test_without_a_writable_folder_it_compiles_uncached(package):
    """A file stands where each cache folder would be, which stops root too."""
    (blocked := package / "optimize" / "traffic" / "__pycache__").touch()
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(blocked))
    done = run(package, PUSH, **homes)
    assert float(done.stdout) == 25 + 8
    assert done.stderr.count("NUMBA_CACHE_DIR") == 1 or sys.platform == "win32"
