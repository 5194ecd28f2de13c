"""A hash of all the code that a rule's script can run, found by following its imports.

Snakemake watches a rule's script but not the modules that it imports. So each rule carries this
hash among its params, and runs again when any of that code changes.
"""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from busband.studies.workspace import PACKAGE, ROOT

# The libraries whose version can change a result, by the name under which they are imported.
# Pyomo and sumolib stand for the programs that they drive as well.
LIBRARIES = {
    "numba": ("numba",),
    "pyomo": ("pyomo", "highspy"),
    "sumolib": ("eclipse-sumo",),
    "matplotlib": ("matplotlib",),
    "seaborn": ("seaborn",),
    "plotly": ("plotly",),
}
TEMPLATES = "templates"  # Jinja reads this folder, beside the module that imports it.


class Dependencies(NamedTuple):
    files: frozenset[Path]
    libraries: frozenset[str]


@cache
def code_hash(script: str) -> str:
    """The hash for the script of this name, such as "solve_scheme", in workflow/scripts/."""
    files, libraries = dependencies_of(ROOT / "workflow" / "scripts" / f"{script}.py")
    digest = hashlib.sha256(" ".join(map(version, sorted(libraries))).encode())
    for path in sorted(files):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def dependencies_of(script: Path) -> Dependencies:
    """The files of this package and the libraries that a script uses, however indirectly."""
    files: set[Path] = set()
    libraries: set[str] = set()
    unread = [script]
    while unread:
        direct = _direct_dependencies(unread.pop())
        unread += [path for path in direct.files - files if path.suffix == ".py"]
        files |= direct.files
        libraries |= direct.libraries
    return Dependencies(frozenset(files), frozenset(libraries))


@cache
def _direct_dependencies(source: Path) -> Dependencies:
    files: set[Path] = set()
    libraries: set[str] = set()
    for node in _nodes_that_run(ast.parse(source.read_bytes())):
        for module in _imported_modules(node):
            library = module.partition(".")[0]
            libraries.update(LIBRARIES.get(library, ()))
            if library == "busband":
                files.update(_module_file(module))
            elif library == "jinja2":
                files.update((source.parent / TEMPLATES).glob("*.*"))
        # A script that runs in a process of its own is not imported, but named.
        if isinstance(node, ast.Constant) and str(node.value).endswith(".py"):
            files.update(path for path in source.parent.glob("*.py") if path.name == node.value)
    return Dependencies(frozenset(files), frozenset(libraries))


def _nodes_that_run(node: ast.AST) -> Iterator[ast.AST]:
    """Every node of a syntax tree, inside functions too, but those that only mypy reads."""
    if isinstance(node, ast.If) and getattr(node.test, "id", None) == "TYPE_CHECKING":
        return
    yield node
    for child in ast.iter_child_nodes(node):
        yield from _nodes_that_run(child)


def _imported_modules(node: ast.AST) -> list[str]:
    """The modules whose code an import statement takes. It is empty for any other node."""
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if not isinstance(node, ast.ImportFrom) or node.module is None:
        return []
    # `from a import b` takes the module a.b if there is one, and otherwise a name from a.
    candidates = [f"{node.module}.{alias.name}" for alias in node.names]
    return [name if _module_file(name) else node.module for name in candidates]


def _module_file(module: str) -> list[Path]:
    """The file of one of this package's modules; or nothing."""
    package, *parts = module.split(".")
    if package != "busband":
        return []
    path = PACKAGE.joinpath(*parts)
    return [file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()]
