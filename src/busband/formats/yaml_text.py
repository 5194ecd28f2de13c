"""YAML as people type it."""

from pathlib import Path
from typing import TypeVar

import yaml

from busband.errors import InputError
from busband.formats.files import read_text
from busband.schema import Frozen

F = TypeVar("F", bound=Frozen)


def load_yaml(path: Path, kind: type[F]) -> F:
    """Read and validate a YAML file as `kind`."""
    try:
        data = yaml.safe_load(read_text(path))
    except yaml.YAMLError as error:
        raise InputError(f"{path}: {error}") from None
    if data is None:
        raise InputError(f"{path}: is empty")
    return kind.checked(data, str(path))
