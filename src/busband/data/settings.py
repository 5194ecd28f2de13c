"""What to optimise and which levers to pull. `docs/solving.md` describes every setting."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from busband.data.corridor import Cycle, Speed
from busband.data.schema import FieldError, Frozen, NonNegative, Number, Positive

Model = Literal["ideal", "traffic"]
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


def _as_range(value: Any) -> Any:
    """Accept "MIN:MAX", or one value for both ends."""
    if isinstance(value, str) and ":" in value:
        return value.split(":")
    return (value, value) if isinstance(value, str | int | float) else value


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError(f"should be MIN:MAX, but {ends[0]:g} is above {ends[1]:g}")
    return ends


CycleRange = Annotated[tuple[Cycle, Cycle], BeforeValidator(_as_range), AfterValidator(_rising)]
SpeedRange = Annotated[tuple[Speed, Speed], BeforeValidator(_as_range), AfterValidator(_rising)]


class Settings(Frozen):
    """The options of `solve`. A plan keeps them, so that it is scored as it was solved."""

    model: Model = "traffic"
    scheme: Scheme = "joint"
    rho: Annotated[Number, Field(ge=0, le=1)] = 0.5
    alpha: Annotated[Number, Field(ge=0, le=0.5)] = 0.45
    per_person: bool = False
    bands: Literal["through", "link"] = "through"
    require_band: bool = True
    min_band: NonNegative = 0.0
    max_car_delay: Positive | None = None
    margin: NonNegative = 0.0

    solver: Literal["highs", "gurobi"] = "highs"
    method: Literal["auto", "milp"] = "auto"
    time_limit: Positive | None = None
    seed: Annotated[int, Field(ge=0, lt=2**31)] = 0
    threads: Annotated[int, Field(ge=1)] | None = None

    max_moves: Annotated[int, Field(ge=0)] | None = None
    move_budget: NonNegative | None = None
    cycle: CycleRange | None = None
    car_speeds: SpeedRange | None = None
    pace_change: NonNegative | None = None
    bus_speeds: SpeedRange | None = None
    left_order: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.model == "ideal" and self.scheme == "robust":
            raise FieldError(("scheme",), "robust is the traffic model's joint scheme")
        for key in ("per_person", "max_car_delay"):
            if self.model == "ideal" and getattr(self, key):
                raise FieldError((key,), "needs the traffic model, which has car delay")
        if self.model == "traffic" and self.margin:
            raise FieldError(("margin",), "needs the ideal model; traffic samples the risk")
        if self.pace_change is not None and self.car_speeds is None:
            raise FieldError(("pace_change",), "limits car_speeds, which is not set")
        return self
