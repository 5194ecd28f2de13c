"""The study's config file as validated, frozen data."""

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
Count = Annotated[int, Field(ge=0)]
Seeds = Annotated[
    Annotated[int, Field(ge=2, le=1000)] | None,
    BeforeValidator(lambda value: None if value == "auto" else value),
]
Lever = Literal["none", "cycle", "car_speeds", "bus_speeds", "left_order"]
StudyScheme = Literal[Scheme, "retimed", "current_priority", "robust_priority"]

# Unless the config says otherwise, a study weighs a bus trip twice as much as a car trip.
TRAFFIC_RHO = 0.67
SOLVE_SECTIONS = ("solve", "ideal", "traffic")
PRIORITY_OPTIONS = ("priority", "max_equipped")
SET_BY_THE_STUDY = ("model", "scheme", "threads", "retime")
FOR_ONE_MODEL = (
    *("rho", "per_person", "margin", "max_car_delay", "splits", "confirm"),
    *PRIORITY_OPTIONS,
)


class Sweep(Frozen, Generic[T]):
    """One sensitivity study."""

    values: tuple[T, ...]
    """The values to predict."""
    confirm: tuple[T, ...] = ()
    """Those among them to replay in SUMO."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for index, value in enumerate(self.confirm):
            if value not in self.values:
                raise FieldError(("confirm", index), f"{value} is not among the values")
        return self


class Sweeps(Frozen):
    """The sensitivity studies to run. One that is null is left out."""

    rho: Sweep[Weight] | None = None
    """Weights on buses. `joint` is solved at each, with and without the band requirement."""
    bus_speed: Sweep[Speed] | None = None
    """Bus speeds in m/s, on every link. `joint` is solved at each."""
    dwell_sd: Sweep[Dwell] | None = None
    """Standard deviations of dwell, in seconds. `current`, `joint` and `robust` are tested
    unchanged in traffic at each."""
    car_flow: Sweep[Factor] | None = None
    """Multiples of today's flow on the artery. The same plans are tested unchanged."""
    frontier: Sweep[Weight] | None = None
    """Weights on buses. `robust` is solved at each."""
    car_ceiling: Sweep[Factor] | None = None
    """Multiples of the predicted car delay of `published`, or else of today. `robust` is solved at
    rho 0.9 with each as `max_car_delay`, which reaches hollows of the frontier that no weight
    does."""
    moves: Sweep[Count] | None = None
    """The most stops to move. `robust` is solved with each, and the plan for 1 names the stop to
    move first."""
    levers: Sweep[Lever] | None = None
    """`none`, or the name of a lever that the config turns on. `robust` is solved with that lever
    alone."""


class Simulation(Frozen):
    """How the study runs SUMO."""

    seeds: Seeds = None
    """The runs of the traffic fleet, shared by all plans. `auto` is 8, or down to 3 in heavy
    traffic."""
    sweep_seeds: Seeds = None
    """The runs for the points of sweeps. `auto` is half of `seeds`, but at least 3."""
    first_seed: Annotated[int, Field(ge=0, lt=2**30)] = 1
    """The seed of the first run."""
    backend: Backend = "libsumo"
    """SUMO in process, over a socket or on screen."""
    generated: bool = False
    """Replay a corridor that was imported from SUMO on a generated network."""


class DayEntry(Frozen):
    """A whole day, with one layout of stops for all its periods."""

    periods: Annotated[tuple[str, ...], Field(min_length=1)]
    """A corridor file for each period."""
    hours: tuple[Positive, ...]
    """How long each period lasts."""
    starts: tuple[str, ...] | str | None = None
    """When the first period starts, or each."""
    name: str | None = None
    """The day's folder under results/. By default it is named after its periods."""
    model: Model = "traffic"
    """The model that solves the day."""
    days_a_year: DaysAYear = DAYS_A_YEAR
    """How many such days a year has, for the savings in a year."""


def _one_or_more(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _solve_section(model: Model | None) -> BeforeValidator:
    """Read the options of `solve` for one model, or with None those for both."""
    refusals = dict.fromkeys(SET_BY_THE_STUDY, "is set by the study")
    if model is None:
        refusals |= dict.fromkeys(FOR_ONE_MODEL, "differs by model; set it under ideal or traffic")

    def read(section: Any) -> Any:
        options = {} if section is None else section
        if not isinstance(options, dict):
            return options
        for key in options:
            if key in refusals:
                raise FieldError((key,), refusals[key])
        # The study decides which plans have priority, so a limit on it is valid by itself.
        implied = {"priority": True} if "max_equipped" in options else {}
        return implied | options | {"model": model or "traffic"}

    return BeforeValidator(read)


class Config(Frozen):
    """What a study does. config/config.yaml holds the defaults that users see."""

    corridors: Annotated[tuple[str, ...], BeforeValidator(_one_or_more)] = ("jinan",)
    """Corridor files, relative to the working folder, or names of folders under networks/."""
    days: tuple[DayEntry, ...] = ()
    """Whole days to study."""
    schemes: Annotated[tuple[StudyScheme, ...], BeforeValidator(_one_or_more)] = get_args(
        StudyScheme
    )
    """Which plans to solve. `current` always runs."""
    margin_s: NonNegative = 1.0
    """The safety margin before red of `joint_margin`. 0 leaves that plan out."""
    retime_s: Positive | None = None
    """The time limit of `retimed`. With null it counts its work, and so repeats exactly."""
    solve: Annotated[Settings, _solve_section(None)] = Settings()
    """Options of `busband solve` for both models, with underscores."""
    ideal: Annotated[Settings, _solve_section("ideal")] = Settings()
    """The same for the ideal model alone."""
    traffic: Annotated[Settings, _solve_section("traffic")] = Settings()
    """The same for the traffic model alone."""
    simulation: Simulation = Simulation()
    """How SUMO is run."""
    sweeps: Sweeps | None = None
    """The sensitivity studies of the default target."""
    long_sweeps: Sweeps | None = None
    """Those of the target `long`."""

    @model_validator(mode="wrap")
    @classmethod
    def _point_to_section(cls, data: Any, validate: Callable[[Any], Self]) -> Self:
        """Say where a key belongs that stands outside its section."""
        homes = dict.fromkeys(Settings.model_fields, "solve, ideal or traffic")
        homes |= dict.fromkeys(Simulation.model_fields, "simulation")
        # These two are more likely slips for `schemes` and `margin_s`, which the usual error names.
        del homes["scheme"], homes["margin"]
        if isinstance(data, dict):
            for key in data:
                if key in homes:
                    raise FieldError((key,), f"belongs under {homes[key]}")
        return validate(data)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not set(self.schemes) - {"current"}:
            raise FieldError(("schemes",), "needs a scheme to compare with current")
        return self

    def stated(self) -> dict[str, Any]:
        """The keys that were set, as they would stand in a file."""
        hidden = {section: {"model"} for section in SOLVE_SECTIONS}
        return self.model_dump(mode="json", exclude_unset=True, exclude=hidden)

    def stated_options(self, model: Model, with_priority: bool = False) -> dict[str, Any]:
        """The keywords of `busband.solve` that the config states for one model."""
        stated = self.stated()
        options = {"model": model} | stated.get("solve", {}) | stated.get(model, {})
        if with_priority:
            return options
        return {key: value for key, value in options.items() if key not in PRIORITY_OPTIONS}

    def options(self, model: Model, with_priority: bool = False) -> dict[str, Any]:
        """The same with the study's own default weight. Only some plans are `with_priority`."""
        options = self.stated_options(model, with_priority)
        return {"rho": TRAFFIC_RHO} | options if model == "traffic" else options


def load_config(layers: Iterable[Path | Mapping[str, Any]]) -> Config:
    """Later layers replace the keys of earlier ones, within a section. A list is replaced whole."""
    merged: dict[str, Any] = {}
    for layer in layers:
        if isinstance(layer, Path):
            config = load_yaml(layer, Config)
        else:
            config = Config.checked(dict(layer), "config")
        for key, value in config.stated().items():
            is_section = isinstance(value, dict) and isinstance(merged.get(key), dict)
            merged[key] = merged[key] | value if is_section else value
    return Config.checked(merged, "config")
