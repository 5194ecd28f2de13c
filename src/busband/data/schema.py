"""Building blocks of the validated, frozen data classes."""

import difflib
from collections.abc import Callable, Iterable
from typing import Annotated, Any, Generic, Literal, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from busband.data.errors import InputError

T = TypeVar("T")
Direction = Literal["outbound", "inbound"]
DIRECTIONS: tuple[Direction, Direction] = ("outbound", "inbound")
Place = tuple[str | int, ...]


def opposite(direction: Direction) -> Direction:
    return "inbound" if direction == "outbound" else "outbound"


def _refuse_bool(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return value


Number = Annotated[float, BeforeValidator(_refuse_bool), Field(ge=-1e9, le=1e9)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]


class FieldError(ValueError):
    """Raised in a validator to blame a place below the object being checked."""

    def __init__(self, place: Place, cause: str) -> None:
        super().__init__(cause)
        self.place = place


class Frozen(BaseModel):
    """Immutable data that refuses NaN and unknown keys."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, dict):
            _refuse_unknown(data, list(cls.model_fields))
        return data

    @classmethod
    def checked(
        cls, data: Any, source: str = "", locate: Callable[[Place], str | None] | None = None
    ) -> Self:
        """Validate `data`, or raise an InputError that names `source`, each key and its cause.

        `locate` turns the place of a key into words such as "line 12".
        """
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            lines = [_describe(problem, data, source, locate) for problem in _causes(error)]
            raise InputError("\n".join(list(dict.fromkeys(lines))[:10])) from None

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return self.checked({key: getattr(self, key) for key in self.model_fields_set} | changes)

    def _derive(self, values: dict[str, Any]) -> None:
        """While validating: answer with `values` where nothing else is stated, and save none."""
        for key, value in values.items():
            stated = getattr(self, key)
            if stated == type(self).model_fields[key].default or _alike(stated, value):
                self.__dict__[key] = value
                self.model_fields_set.discard(key)
            elif isinstance(stated, Pair):  # a direction left empty is not stated
                own = {d: value[d] if stated[d] is None else stated[d] for d in DIRECTIONS}
                self.__dict__[key] = each(own.__getitem__)

    def _forget(self, keys: Iterable[str]) -> None:
        """While validating: drop what was derived before."""
        for key in set(keys) - self.model_fields_set:
            self.__dict__[key] = type(self).model_fields[key].default


class Pair(Frozen, Generic[T]):
    """One value for each direction. A single value stands for both."""

    outbound: T
    inbound: T

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, Pair):
            return {direction: data[direction] for direction in DIRECTIONS}
        if isinstance(data, dict) and any(
            difflib.get_close_matches(str(key), DIRECTIONS, cutoff=0.5) for key in data
        ):
            _refuse_unknown(data, list(DIRECTIONS))
            return data
        return dict.fromkeys(DIRECTIONS, data)

    def __getitem__(self, direction: Direction) -> T:
        return self.outbound if direction == "outbound" else self.inbound

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pair) and all(self[d] == other[d] for d in DIRECTIONS)

    def __hash__(self) -> int:
        return hash((self.outbound, self.inbound))

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle cannot find a class such as `Pair[float]` by its name."""
        return each, (dict(self).__getitem__,)


def both(value: T) -> Pair[T]:
    """The same value in each direction."""
    return Pair.model_construct(outbound=value, inbound=value)


def each(make: Callable[[Direction], T]) -> Pair[T]:
    """The pair of `make(direction)`."""
    return Pair.model_construct(outbound=make("outbound"), inbound=make("inbound"))


def unknown_key(key: str, known: list[str]) -> str:
    near = difflib.get_close_matches(key.lower(), known, n=1, cutoff=0.5)
    hint = f"did you mean {near[0]!r}?" if near else f"known keys: {', '.join(known)}"
    return f"unknown key; {hint}"


def _alike(stated: Any, derived: Any) -> bool:
    """Equal but for which of their keys were stated, as after `model_dump`."""
    if isinstance(stated, Frozen) and isinstance(derived, Frozen):
        return all(_alike(value, getattr(derived, key)) for key, value in stated)
    return bool(stated == derived)


def _refuse_unknown(data: dict[Any, Any], known: list[str]) -> None:
    for key in data:
        if key not in known:
            raise FieldError((str(key),), unknown_key(str(key), known))


def _causes(error: ValidationError) -> list[Any]:
    """The problems, less those that only say that a list lost its faulty items."""
    problems = error.errors()
    return [problem for problem in problems if problem["type"] != "too_short"] or problems


def _describe(
    problem: Any, data: Any, source: str, locate: Callable[[Place], str | None] | None
) -> str:
    raised = problem.get("ctx", {}).get("error")
    place = _as_written((*problem["loc"], *getattr(raised, "place", ())), data)
    if raised is not None:
        cause = str(raised)
    elif problem["type"] == "missing":
        cause = "is required"
    elif problem["type"] == "too_long":
        counts = problem["ctx"]
        noun = "signals" if place[-1:] == ("intersections",) else "entries"
        found = counts["actual_length"] or "too many"
        cause = f"has {found} {noun}; the limit is {counts['max_length']}"
    elif problem["type"] == "model_type":
        cause = f"should be a mapping of keys to values (got {problem['input']!r:.60})"
    else:
        words = problem["msg"].removeprefix("Input ").replace("valid tuple", "list")
        cause = f"{words} (got {problem['input']!r:.60})"
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place)
    where = ", ".join(filter(None, [source, locate(place) if locate else None]))
    return ": ".join(filter(None, [where, key.lstrip("."), cause]))


def _as_written(place: Place, data: Any) -> Place:
    """Drop the directions from `place` where the user wrote one value for both."""
    kept: list[str | int] = []
    for part in place:
        by_direction = isinstance(data, dict) and any(d in data for d in DIRECTIONS)
        if part in DIRECTIONS and not by_direction:
            continue
        kept.append(part)
        try:
            data = data[part]
        except (KeyError, IndexError, TypeError):
            data = None
    return tuple(kept)
