"""What the data classes are built from: `Frozen`, `Pair`, and error messages that name a key."""

import difflib
from collections.abc import Callable, Iterable
from typing import Annotated, Any, Generic, Literal, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from busband.data.errors import InputError

T = TypeVar("T")
Direction = Literal["outbound", "inbound"]
DIRECTIONS: tuple[Direction, Direction] = ("outbound", "inbound")

# The keys and list indexes that lead to a value, such as ("intersections", 2, "red_s").
Place = tuple[str | int, ...]
# Says where a place is in the user's file, such as "line 12", if it can.
Locator = Callable[[Place], str | None]

MAX_REPORTED_PROBLEMS = 10


def opposite(direction: Direction) -> Direction:
    return "inbound" if direction == "outbound" else "outbound"


def _refuse_bool(value: Any) -> Any:
    """YAML reads `yes` and `off` as booleans, which Python would take for 1 and 0."""
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return value


Number = Annotated[float, BeforeValidator(_refuse_bool), Field(ge=-1e9, le=1e9)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]


class FieldError(ValueError):
    """Raised in a validator to blame one place inside the object that is being checked."""

    def __init__(self, place: Place, cause: str) -> None:
        super().__init__(cause)
        self.place = place


class Frozen(BaseModel):
    """Immutable data that refuses NaN and unknown keys.

    A key is "stated" if it is in `model_fields_set`. Only stated keys are saved to a corridor
    file. Any other answers with its default, or with a value derived from the stated ones.
    """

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
            _refuse_unknown_keys(data, list(cls.model_fields))
        return data

    @classmethod
    def checked(cls, data: Any, source: str = "", locate: Locator | None = None) -> Self:
        """Validate `data`, or raise an InputError that names `source`, each key and its cause.

        `locate` turns the place of a key into words such as "line 12".
        """
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            lines = [_describe(problem, data, source, locate) for problem in _problems(error)]
            distinct = list(dict.fromkeys(lines))
            raise InputError("\n".join(distinct[:MAX_REPORTED_PROBLEMS])) from None

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        stated = {key: getattr(self, key) for key in self.model_fields_set}
        return self.checked(stated | changes)

    # The methods below change the object in place, so they are only for one that is being built.

    def _state(self, key: str, value: Any) -> None:
        """Set a key as if the file had stated it."""
        self.__dict__[key] = value
        self.model_fields_set.add(key)

    def _unstate(self, keys: Iterable[str]) -> None:
        """Put keys back to their defaults, as if the file had left them out."""
        for key in keys:
            self.__dict__[key] = type(self).model_fields[key].default
            self.model_fields_set.discard(key)

    def _derive(self, values: dict[str, Any]) -> None:
        """Answer with `values` wherever nothing else is stated, without saving them."""
        for key, derived in values.items():
            stated = getattr(self, key)
            if stated == type(self).model_fields[key].default or have_same_values(stated, derived):
                self.__dict__[key] = derived
                self.model_fields_set.discard(key)
            elif isinstance(stated, Pair):
                self.__dict__[key] = filled(stated, derived)


class Pair(Frozen, Generic[T]):
    """One value for each direction. In a file, a single value stands for both."""

    outbound: T
    inbound: T

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, Pair):
            return {direction: data[direction] for direction in DIRECTIONS}
        # A mapping is either by direction, perhaps misspelt, or one value such as a left turn.
        if isinstance(data, dict) and any(_closest(str(key), DIRECTIONS) for key in data):
            _refuse_unknown_keys(data, list(DIRECTIONS))
            return data
        return dict.fromkeys(DIRECTIONS, data)

    def __getitem__(self, direction: Direction) -> T:
        return self.outbound if direction == "outbound" else self.inbound

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Pair):
            return False
        return bool(self.outbound == other.outbound and self.inbound == other.inbound)

    def __hash__(self) -> int:
        return hash((self.outbound, self.inbound))

    def __reduce__(self) -> tuple[Any, ...]:
        """Rebuild through `each`, since pickle cannot find a class such as `Pair[float]`."""
        return each, (dict(self).__getitem__,)


def both(value: T) -> Pair[T]:
    """A pair with the same value in each direction."""
    return Pair.model_construct(outbound=value, inbound=value)


def each(make: Callable[[Direction], T]) -> Pair[T]:
    """A pair with `make(direction)` in each direction."""
    return Pair.model_construct(outbound=make("outbound"), inbound=make("inbound"))


def filled(pair: Pair[Any], fallback: Pair[Any]) -> Pair[Any]:
    """The pair, with the value of `fallback` in a direction that has None."""
    return each(lambda way: fallback[way] if pair[way] is None else pair[way])


def have_same_values(one: Any, other: Any) -> bool:
    """Whether two values are equal, whichever of their keys were stated.

    Pydantic's own equality tells them apart, and `model_dump` states every key.
    """
    if isinstance(one, Frozen) and isinstance(other, Frozen):
        return all(have_same_values(value, getattr(other, key)) for key, value in one)
    return bool(one == other)


def unknown_key(key: str, known: list[str]) -> str:
    """The cause to report for an unknown key, with the known one that was probably meant."""
    if closest := _closest(key.lower(), known):
        return f"unknown key; did you mean {closest!r}?"
    return f"unknown key; known keys: {', '.join(known)}"


def _closest(word: str, known: Iterable[str]) -> str | None:
    matches = difflib.get_close_matches(word, known, n=1, cutoff=0.5)
    return matches[0] if matches else None


def _refuse_unknown_keys(data: dict[Any, Any], known: list[str]) -> None:
    for key in data:
        if key not in known:
            raise FieldError((str(key),), unknown_key(str(key), known))


def _problems(error: ValidationError) -> list[Any]:
    """Pydantic's problems. It also calls a list too short when its items are faulty: skip that."""
    problems = error.errors()
    return [problem for problem in problems if problem["type"] != "too_short"] or problems


def _describe(problem: Any, data: Any, source: str, locate: Locator | None) -> str:
    """One problem as a line, such as "a.yaml, line 7: intersections[1].red_s: is required"."""
    raised = problem.get("ctx", {}).get("error")
    place = _as_written((*problem["loc"], *getattr(raised, "place", ())), data)
    cause = _cause(problem, place) if raised is None else str(raised)
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place)
    location = locate(place) if locate else None
    where = ", ".join(part for part in (source, location) if part)
    return ": ".join(part for part in (where, key.lstrip("."), cause) if part)


def _cause(problem: Any, place: Place) -> str:
    """One of Pydantic's own complaints, in the words of a file and not of Python."""
    if problem["type"] == "missing":
        return "is required"
    if problem["type"] == "too_long":
        noun = "signals" if place[-1:] == ("intersections",) else "entries"
        count = problem["ctx"]["actual_length"] or "too many"
        return f"has {count} {noun}; the limit is {problem['ctx']['max_length']}"
    got = f"(got {problem['input']!r:.60})"
    if problem["type"] == "model_type":
        return f"should be a mapping of keys to values {got}"
    complaint = problem["msg"].removeprefix("Input ").replace("valid tuple", "list")
    return f"{complaint} {got}"


def _as_written(place: Place, data: Any) -> Place:
    """The place without its direction, where the user wrote one value for both."""
    kept: list[str | int] = []
    for part in place:
        is_by_direction = isinstance(data, dict) and any(way in data for way in DIRECTIONS)
        if part in DIRECTIONS and not is_by_direction:
            continue
        kept.append(part)
        try:
            data = data[part]
        except (KeyError, IndexError, TypeError):
            data = None
    return tuple(kept)
