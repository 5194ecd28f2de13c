"""The options of the verbs, grouped by purpose."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from busband.data.schema import FieldError, Frozen, NonNegative, Number, Positive
from busband.data.units import UNITS, quantity, split_quantity
from busband.data.values import Cycle, Speed

log = logging.getLogger(__name__)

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


def _as_range(base_unit: str) -> BeforeValidator:
    """Accept "MIN:MAX", or one value for both ends. A unit at either end holds for both."""

    def read(value: Any) -> Any:
        ends: list[Any]
        if isinstance(value, str) and ":" in value:
            ends = value.split(":")
        elif isinstance(value, str | int | float):
            ends = [value, value]
        elif isinstance(value, list | tuple):
            ends = list(value)
        else:
            return value
        written = [split_quantity(end, None, base_unit)[1] for end in ends if isinstance(end, str)]
        unit = next((unit for unit in written if unit), base_unit)
        if UNITS[unit].base != base_unit:
            raise ValueError(f"cannot be given in {unit}")
        return [quantity(end, base_unit, unit) if isinstance(end, str) else end for end in ends]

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
    """`traffic` for real streets, or `ideal` for the published model."""

    rho: Annotated[Number, Field(ge=0, le=1)] = 0.5
    """The weight of buses against cars, from 0 to 1."""

    alpha: Annotated[Number, Field(ge=0, le=0.5)] = 0.45
    """The least share of the two-way band that each direction has to get."""

    per_person: bool = False
    """Weigh buses and cars by the people in them, in place of `rho`. Traffic model only."""

    bands: Bands = "through"
    """One `through` band, or a band on each `link`, weighted by flow."""


class Scope(Frozen):
    """The levers that a search may pull, and the limits that its plan must keep."""

    scheme: Scheme = "joint"
    """Whether offsets and stop sides may change. `joint` frees both."""

    cycle: CycleRange | None = None
    """Choose the cycle in this range, in seconds."""

    car_speeds: SpeedRange | None = None
    """Choose the cars' speed on each link in this range: in m/s, or such as `25mph:35mph`."""

    bus_speeds: SpeedRange | None = None
    """Advise a bus speed on each link in this range."""

    left_order: bool = False
    """Let protected left turns lead or lag."""

    splits: bool = False
    """Free the green times, within each phase's minimums. Traffic model only."""

    priority: bool = False
    """Plan with signal priority for buses. Traffic model only."""

    require_band: bool = True
    """Insist on a band both ways, if only of zero width. Ideal model only."""

    min_band: NonNegative = 0.0
    """The least two-way band, in seconds."""

    max_car_delay: Positive | None = None
    """Keep a car trip's mean delay below this many seconds. Traffic model only."""

    margin: NonNegative = 0.0
    """Let no bus pass within this many seconds of red. Ideal model only."""

    max_moves: Annotated[int, Field(ge=0)] | None = None
    """Move at most this many stops."""

    move_budget: NonNegative | None = None
    """Limit the summed `move_cost` of the moved stops."""

    pace_change: NonNegative | None = None
    """Limit the change in 1/speed between links, in s/m."""

    max_equipped: Annotated[int, Field(ge=0)] | None = None
    """Equip at most this many signals for priority."""


class SearchOptions(Frozen):
    """How a plan is looked for."""

    solver: Literal["highs", "gurobi"] = "highs"
    """The MILP solver of the ideal model: `highs` or `gurobi`."""

    method: Literal["auto", "milp"] = "auto"
    """With `milp`, the ideal model is solved by the Pyomo model alone."""

    time_limit: Positive | None = None
    """Return the best plan after this many seconds."""

    effort: Annotated[Number, Field(gt=0, le=100)] | None = None
    """Do this many times the usual work: 0.1 for a quick look, 4 for a long search."""

    seed: Annotated[int, Field(ge=0, lt=2**31)] = 0
    """The seed of the search."""

    threads: Annotated[int, Field(ge=1)] | None = None
    """How many cores to use; by default all."""

    confirm: bool = False
    """Race the best plans against today's in SUMO, and keep today's unless one wins."""

    retime: bool = False
    """Choose the cycle, splits, left-turn order and offsets for the least delay a person, and
    confirm the plan in SUMO."""


class Settings(SearchOptions, Scope, Scoring):
    """The options of `solve`. A plan keeps them, so that it is scored as it was solved."""

    @model_validator(mode="before")
    @classmethod
    def _add_what_retime_implies(cls, given: Any) -> Any:
        """`retime` stands for several other options, and any that the user gives wins over them.

        It implies a range of cycles too, which has to wait until the corridor is known.
        """
        if not (isinstance(given, dict) and given.get("retime") is True):
            return given
        implied: dict[str, Any] = {"splits": True, "left_order": True, "confirm": True}
        if "rho" not in given:
            implied["per_person"] = True
        allows_moves = given.get("max_moves") or given.get("move_budget")
        if not allows_moves:
            implied["scheme"] = "offsets_only"
        return implied | given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.model == "ideal":
            self._check_ideal()
        elif self.margin:
            raise FieldError(("margin",), "needs the ideal model; traffic samples the risk")
        if self.max_equipped is not None and not self.priority:
            raise FieldError(("max_equipped",), "limits priority, which is not set")
        if self.pace_change is not None and self.car_speeds is None:
            raise FieldError(("pace_change",), "limits car_speeds, which is not set")
        return self

    def _check_ideal(self) -> None:
        for key in ("retime", "splits", "confirm", "priority"):
            if getattr(self, key):
                cause = "the ideal model knows nothing of queues or side streets"
                raise FieldError((key,), f"needs the traffic model; {cause}")
        if self.scheme == "robust":
            raise FieldError(("scheme",), "robust is the traffic model's joint scheme")
        for key in ("per_person", "max_car_delay"):
            if getattr(self, key):
                raise FieldError((key,), "needs the traffic model, which has car delay")


class ReplayOptions(Frozen):
    """The options of `simulate` that are not about scoring."""

    seeds: Annotated[int, Field(ge=1, le=1000)] = 8
    """How many runs the traffic fleet makes."""

    first_seed: Annotated[int, Field(ge=0, lt=2**30)] = 1
    """The seed of the first run."""

    backend: Backend = "libsumo"
    """SUMO in process (`libsumo`), over a socket (`traci`) or on screen (`gui`)."""

    threads: Annotated[int, Field(ge=1)] | None = None
    """How many cores to use; by default all."""

    network: Path | None = None
    """The folder of a network that was generated for this corridor, to reuse."""

    generated: bool = False
    """Use a generated network, and not the imported scenario."""

    bands: bool = True
    """Measure the bands too, with probe cars."""

    @property
    def seed_range(self) -> range:
        return range(self.first_seed, self.first_seed + self.seeds)


def scoring_of(solved_with: Scoring | None, model: Model, **changes: Any) -> Settings:
    """The scoring that a plan was solved with, under `model` and the changes that are not None."""
    kept = (solved_with or Scoring()).model_dump(include=set(Scoring.model_fields))
    given = {key: value for key, value in changes.items() if value is not None}
    warn_of_unused_rho(given)
    if model != "traffic" or "rho" in given:
        kept["per_person"] = False
    return Settings.checked(kept | given | {"model": model})


def warn_of_unused_rho(given: Mapping[str, Any]) -> None:
    """Two options set the weight of buses, so a user who gives both has to hear which one holds."""
    if "rho" in given and given.get("per_person"):
        log.warning("rho is not used, since per_person takes the weight from the occupancies.")
