"""The corridor file, in YAML."""

from os import PathLike
from pathlib import Path

import yaml

from busband.corridor import Corridor
from busband.formats.files import write_file
from busband.formats.yaml_text import load_yaml


def load_corridor(path: str | PathLike[str]) -> Corridor:
    """Read a corridor file. The path of its source, if any, comes back absolute."""
    path = Path(path)
    corridor = load_yaml(path, Corridor)
    if corridor.source is None:
        return corridor
    origin = (path.parent / corridor.source.path).resolve()
    return corridor.replace(source=corridor.source.replace(path=str(origin)))


def save_corridor(corridor: Corridor, path: str | PathLike[str]) -> None:
    """Write a corridor file with the keys that were stated."""
    data = {"format": 1} | corridor.model_dump(mode="json", exclude_unset=True)
    write_file(Path(path), yaml.safe_dump(data, sort_keys=False, allow_unicode=True))
