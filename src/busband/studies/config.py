"""The study's config file as validated, frozen data. `docs/study.md` describes every key."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Generic, Literal, Self, TypeVar, get_args

from pydantic import BeforeValidator, Field, model_validator

from busband.data.day import DAYS_A_YEAR, DaysAYear
from busband.data.schema import FieldError, Frozen, NonNegative, Number, Positive
from busband.data.settings import Backend, Model, Scheme, Settings
from busband.data.values import Dwell, Speed
from busband.formats.yaml_text import load_yaml

T = TypeVar("T")
Weight = Annotated[Number, Field(ge=0, le=1)]
Factor = Annotated[Number, Field(gt=0, le=5)]
Seeds = Annotated[  # None leaves the number to the study
    Annotated[int, Field(ge=2, le=1000)] | None,
    BeforeValidator(lambda value: None if value == "auto" else value),
]
Lever = Literal["none", "cycle", "car_speeds", "bus_speeds", "left_order"]
StudyScheme = Literal[Scheme, "retimed", "current_priority", "robust_priority"]
PRIORITY = ("priority", "max_equipped")
Count = Annotated[int, Field(ge=0)]


class Sweep(Frozen, Generic[T]):
    """The values to predict, and those among them to replay in SUMO."""

    values: tuple[T, ...]
    confirm: tuple[T, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        for index, value in enumerate(self.confirm):
            if value not in self.values:
                raise FieldError(("confirm", index), f"{value} is not among the values")
        return self


class Sweeps(Frozen):
    rho: Sweep[Weight] | None = None
    bus_speed: Sweep[Speed] | None = None
    dwell_sd: Sweep[Dwell] | None = None
    car_flow: Sweep[Factor] | None = None
    frontier: Sweep[Weight] | None = None
    car_ceiling: Sweep[Factor] | None = None
    moves: Sweep[Count] | None = None
    levers: Sweep[Lever] | None = None


class Simulation(Frozen):
    seeds: Seeds = None
    sweep_seeds: Seeds = None
    first_seed: Annotated[int, Field(ge=0, lt=2**30)] = 1
    backend: Backend = "libsumo"
    generated: bool = False


class DayEntry(Frozen):
    periods: Annotated[tuple[str, ...], Field(min_length=1)]
    hours: tuple[Positive, ...]
    starts: tuple[str, ...] | str | None = None
    name: str | None = None
    model: Model = "traffic"
    days_a_year: DaysAYear = DAYS_A_YEAR


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _options(model: Model | None) -> BeforeValidator:
    """Refuse the options of `solve` that the study sets, or that belong in another section."""
    refused = dict.fromkeys(("model", "scheme", "threads", "retime"), "is set by the study")
    if model is None:
        by_model: tuple[str, ...] = (
            "rho",
            "per_person",
            "margin",
            "max_car_delay",
            "splits",
            "confirm",
        )
        by_model += PRIORITY
        refused |= dict.fromkeys(by_model, "differs by model; set it under ideal or traffic")

    def check(data: Any) -> Any:
        data = {} if data is None else data
        if not isinstance(data, dict):
            return data
        own = {"model": model or "traffic"}
        for key in refused.keys() & data.keys():
            raise FieldError((key,), refused[key])
        return {"priority": True} | data | own if "max_equipped" in data else data | own

    return BeforeValidator(check)


class Config(Frozen):
    corridors: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ("jinan",)
    days: tuple[DayEntry, ...] = ()
    schemes: Annotated[tuple[StudyScheme, ...], BeforeValidator(_listed)] = get_args(StudyScheme)
    margin_s: NonNegative = 1.0
    retime_s: Positive | None = None
    solve: Annotated[Settings, _options(None)] = Settings()
    ideal: Annotated[Settings, _options("ideal")] = Settings()
    traffic: Annotated[Settings, _options("traffic")] = Settings()
    simulation: Simulation = Simulation()
    sweeps: Sweeps | None = None
    long_sweeps: Sweeps | None = None

    @model_validator(mode="wrap")
    @classmethod
    def _point_to_section(cls, data: Any, validate: Callable[[Any], Self]) -> Self:
        homes = dict.fromkeys(Settings.model_fields, "solve, ideal or traffic")
        homes |= dict.fromkeys(Simulation.model_fields, "simulation")
        for key in data if isinstance(data, dict) else ():
            if key in homes and key not in ("scheme", "margin"):
                raise FieldError((key,), f"belongs under {homes[key]}")
        return validate(data)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not set(self.schemes) - {"current"}:
            raise FieldError(("schemes",), "needs a scheme to compare with current")
        return self

    def stated(self) -> dict[str, Any]:
        """The keys that were set, as they would stand in a file."""
        hidden = {section: {"model"} for section in ("solve", "ideal", "traffic")}
        return self.model_dump(mode="json", exclude_unset=True, exclude=hidden)

    def options(self, model: Model, with_priority: bool = False) -> dict[str, Any]:
        """The arguments of `busband.solve` for one model. Only some plans are `with_priority`."""
        stated = self.stated()
        options = {"model": model} | stated.get("solve", {}) | stated.get(model, {})
        return {key: options[key] for key in options if with_priority or key not in PRIORITY}


def load_config(layers: Iterable[Path | Mapping[str, Any]]) -> Config:
    """Later layers replace the keys of earlier ones, within a section; lists go as a whole."""
    merged: dict[str, Any] = {}
    for layer in layers:
        if isinstance(layer, Path):
            config = load_yaml(layer, Config)
        else:
            config = Config.checked(dict(layer), "config")
        for key, value in config.stated().items():
            sections = isinstance(value, dict) and isinstance(merged.get(key), dict)
            merged[key] = merged[key] | value if sections else value
    return Config.checked(merged, "config")
