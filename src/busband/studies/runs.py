"""The files under a study's runs/ folder: predictions and replays, each under a name."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from pydantic import TypeAdapter

from busband.data.outcome import Outcome
from busband.data.settings import Model
from busband.formats.files import write_file
from busband.optimize.measurement import SeedTotals

MODELS: tuple[Model, Model] = ("ideal", "traffic")


@dataclass(frozen=True)
class StoredRun(Outcome):
    """An outcome that keeps SUMO's totals seed by seed, so that plans can be compared in pairs."""

    seeds: tuple[SeedTotals, ...] = ()


_FILE = TypeAdapter(dict[str, StoredRun])


def save_runs(runs: Mapping[str, Outcome], path: str | Path) -> None:
    stored = {name: StoredRun(**vars(run)) for name, run in runs.items()}
    write_file(Path(path), _FILE.dump_json(stored, exclude_none=True))


def load_runs(path: Path) -> dict[str, StoredRun]:
    return _FILE.validate_json(path.read_bytes())
