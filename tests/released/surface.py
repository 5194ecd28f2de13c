"""The public surface of the busband that is installed, as a sorted list of facts.

`surface-0.1.txt` is what this script printed at the first release, and
`surface-format-2.txt` what it printed at the release that brought format 2.
"""

import dataclasses
import inspect
import re
import typing

import pydantic
from typer.testing import CliRunner

import busband
from busband.cli import app
from busband.studies.config import Config


def surface():
    facts = set(_commands())
    for name in busband.__all__:
        value = getattr(busband, name)
        facts |= {name, *(_members if inspect.isclass(value) else _parameters)(name, value)}
    facts |= set(_members("config", Config, methods=False))
    return sorted(facts)


def _parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind == parameter.VAR_KEYWORD or parameter.name == "self":
            continue
        yield f"{name}({parameter.name})"
        if parameter.kind == parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name}({parameter.name}) at place {place}"
        if parameter.default is not parameter.empty:
            yield f"{name}({parameter.name}={parameter.default!r})"


def _members(path, kind, methods=True):
    """Parts are named by the way to them, since their classes' own names are not public."""
    if issubclass(kind, Exception):
        yield from (f"{path} is {base.__name__}" for base in kind.__mro__[1:])
        return
    fields = {}
    if issubclass(kind, pydantic.BaseModel):
        kind.model_rebuild()
        fields = {key: field.annotation for key, field in kind.model_fields.items()}
    elif dataclasses.is_dataclass(kind) or hasattr(kind, "_fields"):
        fields = typing.get_type_hints(kind)
    for key, annotation in fields.items():
        yield f"{path}.{key}"
        for part in _leaves(annotation):
            if not inspect.isclass(part):
                yield f"{path}.{key} may be {part!r}"
            elif part.__module__.startswith("busband") and part is not kind:
                yield from _members(f"{path}.{key}", part, methods)
    for key in set(dir(kind)) - {*dir(pydantic.BaseModel), *dir(tuple), *fields} if methods else ():
        if not key.startswith("_") and key not in ("checked", "replace") * ("." in path):
            yield f"{path}.{key}"
            if callable(member := getattr(kind, key)):
                yield from _parameters(f"{path}.{key}", member)


def _leaves(annotation):
    """The classes and literal values in a type. A pair of directions stands for its content."""
    if {"outbound", "inbound"} == set(getattr(annotation, "model_fields", ())):
        yield from _leaves(annotation.model_fields["outbound"].annotation)
    elif arguments := typing.get_args(annotation):
        for argument in arguments[
            : 1 if typing.get_origin(annotation) is typing.Annotated else None
        ]:
            yield from _leaves(argument)
    elif isinstance(annotation, type | str | int):
        yield annotation


def _commands():
    def section(title, *command):
        return CliRunner().invoke(app, [*command, "--help"]).output.partition(f"{title}:")[2]

    for name in re.findall(r"^  (\w+)", section("Commands"), re.MULTILINE):
        for row in re.findall(r"^  (-.*?)(?:  |$)", section("Options", name), re.MULTILINE):
            flags = re.findall(r"(?<!\S)-[\w-]+", row)
            yield from (f"busband {name} {flag}" for flag in flags)
            choices = re.findall(r"\w+(?=\|)|(?<=\|)\w+", row)
            yield from (f"busband {name} {flags[0]} {choice}" for choice in choices)


if __name__ == "__main__":
    print(*surface(), sep="\n")
