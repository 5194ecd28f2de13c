"""Write the tables of keys in these pages from the models that read the files.

Run `python docs/key_tables.py` after changing a field. It fills every block that starts with
`<!-- keys: ClassName -->`. A key's unit comes from the ending of its name, its default from the
model, and its meaning from the docstring under the field.
"""

import ast
import inspect
import json
import re
from itertools import pairwise
from pathlib import Path
from typing import Any, get_args

from pydantic.fields import FieldInfo

from busband.data.bus import Bus
from busband.data.corridor import FORMAT_2_KEYS, Car, Corridor
from busband.data.intersection import Intersection
from busband.data.outcome import Figures
from busband.data.plan import Plan
from busband.data.schema import Frozen, Pair
from busband.data.settings import ReplayOptions, Scope, Scoring, SearchOptions
from busband.data.units import split_unit
from busband.studies.config import Config

DOCS = Path(__file__).parent
BLOCK = re.compile(r"(<!-- keys: (\w+) -->\n).*?(<!-- end of keys -->)", re.DOTALL)
UNIT_NAMES = {
    "s": "s",
    "m": "m",
    "mps": "m/s",
    "mps2": "m/s²",
    "vph": "veh/h",
    "vphpl": "veh/h a lane",
}


def models_in(annotation: Any) -> list[type[Frozen]]:
    """The models that a type is made of, pairs included."""
    if inspect.isclass(annotation) and issubclass(annotation, Pair):
        return [annotation, *models_in(annotation.model_fields["outbound"].annotation)]
    if inspect.isclass(annotation) and issubclass(annotation, Frozen):
        return [annotation]
    return [model for argument in get_args(annotation) for model in models_in(argument)]


def all_models() -> dict[str, type[Frozen]]:
    """Every model that a corridor, a plan, a config or a verb's options can hold, by name."""
    waiting: list[type[Frozen]] = [
        Corridor,
        Plan,
        Config,
        Scoring,
        Scope,
        SearchOptions,
        ReplayOptions,
    ]
    models: dict[str, type[Frozen]] = {}
    while waiting:
        model = waiting.pop()
        # A generic model such as `Sweep[float]` has one table, whatever type it is given.
        if not issubclass(model, Pair):
            model = model.__pydantic_generic_metadata__["origin"] or model
        if model.__name__ not in models and not issubclass(model, Pair):
            model.model_rebuild()
            models[model.__name__] = model
            for field in model.model_fields.values():
                waiting += models_in(field.annotation)
    return models


def meanings_of(model: type[Frozen]) -> dict[str, str]:
    """The docstring under each field of a model and of its bases, on one line."""
    meanings = {}
    for base in model.__mro__[: model.__mro__.index(Frozen)]:
        [definition] = ast.parse(inspect.getsource(base)).body
        for field, below in pairwise(definition.body):
            if isinstance(field, ast.AnnAssign) and isinstance(below, ast.Expr):
                meanings.setdefault(field.target.id, " ".join(below.value.value.split()))
    return meanings


def default_of(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    default = field.default.outbound if isinstance(field.default, Pair) else field.default
    if default is None or default == () or isinstance(default, Frozen):
        return ""
    if isinstance(default, float):
        return f"{default:g}"
    return f"`{default}`" if isinstance(default, str) else json.dumps(default)


def label_of(model: type[Frozen], key: str) -> str:
    """The key, with a mark if it goes by direction, and another if it needs format 2."""
    label = f"`{key}`"
    parts = models_in(model.model_fields[key].annotation)
    if parts and issubclass(parts[0], Pair):
        label += " ⇄"
    if model in (Corridor, Car, Bus, Intersection) and key in FORMAT_2_KEYS:
        label += " ²"
    return label


def table_of(model: type[Frozen]) -> str:
    """A Markdown table of a model's keys. A column that would be empty is left out."""
    meanings = meanings_of(model)
    rows = [
        {
            "Key": label_of(model, key),
            "Unit": UNIT_NAMES.get(split_unit(key)[1], ""),
            "Default": "" if model is Figures else default_of(field),
            "Meaning": meanings[key],
        }
        for key, field in model.model_fields.items()
    ]
    headings = [heading for heading in rows[0] if any(row[heading] for row in rows)]
    lines = [headings, ["---"] * len(headings)]
    lines += [[row[heading] for heading in headings] for row in rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def with_fresh_tables(page: str) -> str:
    models = all_models()
    return BLOCK.sub(lambda block: block[1] + table_of(models[block[2]]) + block[3], page)


if __name__ == "__main__":
    for path in sorted(DOCS.rglob("*.md")):
        old = path.read_text("utf-8")
        new = with_fresh_tables(old)
        if new != old:
            path.write_text(new, "utf-8")
            print(f"Updated {path.relative_to(DOCS.parent)}")
