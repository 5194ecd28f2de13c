"""The options of the verbs, grouped by purpose. `docs/solving.md` describes every setting."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from busband.data.schema import FieldError, Frozen, NonNegative, Number, Positive
from busband.data.units import UNITS, quantity, split_quantity
from busband.data.values import Cycle, Speed

Model = Literal["ideal", "traffic"]
Bands = Literal["through", "link"]
Backend = Literal["libsumo", "traci", "gui"]
Scheme = Literal[
    "joint",
    "current",
    "stops_only",
    "offsets_only",
    "near",
    "near_offsets",
    "far",
    "far_offsets",
    "robust",
]


def _as_range(base: str) -> BeforeValidator:
    """Accept "MIN:MAX", or one value for both ends. A unit at either end holds for both."""

    def read(value: Any) -> Any:
        ends = value.split(":") if isinstance(value, str) and ":" in value else value
        ends = (ends, ends) if isinstance(ends, str | int | float) else ends
        if not isinstance(ends, list | tuple):
            return ends
        units = [split_quantity(end, None, base)[1] for end in ends if isinstance(end, str)]
        unit = next(filter(None, units), base)
        if UNITS[unit][0] != base:
            raise ValueError(f"cannot be given in {unit}")
        return [quantity(end, base, unit) if isinstance(end, str) else end for end in ends]

    return BeforeValidator(read)


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError(f"should be MIN:MAX, but {ends[0]:g} is above {ends[1]:g}")
    return ends


CycleRange = Annotated[tuple[Cycle, Cycle], _as_range("s"), AfterValidator(_rising)]
SpeedRange = Annotated[tuple[Speed, Speed], _as_range("mps"), AfterValidator(_rising)]


class Scoring(Frozen):
    """Which model judges a plan, and how its delays and bands add up to an objective."""

    model: Model = "traffic"
    rho: Annotated[Number, Field(ge=0, le=1)] = 0.5
    alpha: Annotated[Number, Field(ge=0, le=0.5)] = 0.45
    per_person: bool = False
    bands: Bands = "through"


class Scope(Frozen):
    """The levers that a search may pull, and the limits that its plan must keep."""

    scheme: Scheme = "joint"
    cycle: CycleRange | None = None
    car_speeds: SpeedRange | None = None
    bus_speeds: SpeedRange | None = None
    left_order: bool = False
    splits: bool = False
    priority: bool = False

    require_band: bool = True
    min_band: NonNegative = 0.0
    max_car_delay: Positive | None = None
    margin: NonNegative = 0.0
    max_moves: Annotated[int, Field(ge=0)] | None = None
    move_budget: NonNegative | None = None
    pace_change: NonNegative | None = None
    max_equipped: Annotated[int, Field(ge=0)] | None = None


class SearchOptions(Frozen):
    """How a plan is looked for."""

    solver: Literal["highs", "gurobi"] = "highs"
    method: Literal["auto", "milp"] = "auto"
    time_limit: Positive | None = None
    seed: Annotated[int, Field(ge=0, lt=2**31)] = 0
    threads: Annotated[int, Field(ge=1)] | None = None
    confirm: bool = False
    retime: bool = False


class Settings(SearchOptions, Scope, Scoring):
    """The options of `solve`. A plan keeps them, so that it is scored as it was solved."""

    @model_validator(mode="before")
    @classmethod
    def _retime(cls, keys: Any) -> Any:
        """`retime` stands for several others. The range of cycles depends on the corridor."""
        if not (isinstance(keys, dict) and keys.get("retime") is True):
            return keys
        implied = dict.fromkeys(("splits", "left_order", "per_person", "confirm"), True)
        return {"scheme": "offsets_only"} | keys | implied

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("retime", "splits", "confirm", "priority"):
            if self.model == "ideal" and getattr(self, key):
                cause = "the ideal model knows nothing of queues or side streets"
                raise FieldError((key,), f"needs the traffic model; {cause}")
        if self.model == "ideal" and self.scheme == "robust":
            raise FieldError(("scheme",), "robust is the traffic model's joint scheme")
        for key in ("per_person", "max_car_delay"):
            if self.model == "ideal" and getattr(self, key):
                raise FieldError((key,), "needs the traffic model, which has car delay")
        if self.model == "traffic" and self.margin:
            raise FieldError(("margin",), "needs the ideal model; traffic samples the risk")
        if self.max_equipped is not None and not self.priority:
            raise FieldError(("max_equipped",), "limits priority, which is not set")
        if self.pace_change is not None and self.car_speeds is None:
            raise FieldError(("pace_change",), "limits car_speeds, which is not set")
        return self


class ReplayOptions(Frozen):
    """The options of `simulate` that are not about scoring."""

    seeds: Annotated[int, Field(ge=1, le=1000)] = 8
    first_seed: Annotated[int, Field(ge=0, lt=2**30)] = 1
    backend: Backend = "libsumo"
    threads: Annotated[int, Field(ge=1)] | None = None
    network: Path | None = None
    generated: bool = False
    bands: bool = True

    @property
    def seed_range(self) -> range:
        return range(self.first_seed, self.first_seed + self.seeds)


def scoring_of(solved_with: Scoring | None, model: Model, **changes: Any) -> Settings:
    """The scoring that a plan was solved with, under `model` and the changes that are not None."""
    kept = (solved_with or Scoring()).model_dump(include=set(Scoring.model_fields))
    given = {key: value for key, value in changes.items() if value is not None}
    if model != "traffic" or "rho" in given:
        kept["per_person"] = False
    return Settings.checked(kept | given | {"model": model})
