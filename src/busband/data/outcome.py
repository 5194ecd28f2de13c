"""What a model predicts or a replay measures, in one shape for both."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from busband.data.schema import Direction, Frozen, Pair


class Figures(Frozen):
    """The headline figures of a plan. A figure that does not apply is None.

    Delays and travel times are means of a one-way trip. `ci95` holds the half-width of the 95%
    interval of a measured mean over both directions, under that figure's name.
    """

    objective: float | None = None
    band_s: float | None = None
    bus_delay_s: Pair[float] | None = None
    bands_s: Pair[float] | None = None
    band_shares: Pair[float] | None = None
    link_bands_s: Pair[tuple[float, ...]] | None = None
    edge_passes: int | None = None
    mean_bus_delay_s: float | None = None
    bus_travel_s: Pair[float] | None = None
    bus_travel_p95_s: Pair[float] | None = None
    bus_delay_p95_s: float | None = None
    grants_per_hour: float | None = None
    car_delay_s: Pair[float] | None = None
    mean_car_delay_s: float | None = None
    cross_delay_s: float | None = None
    person_delay_s: float | None = None
    car_stops: float | None = None
    car_nonstop_share: float | None = None
    network_time_loss_s: float | None = None
    ci95: dict[str, float] | None = None
    incidents: dict[str, int] | None = None
    defaults: dict[str, Any] | None = None
    warnings: tuple[str, ...] = ()


class Wait(NamedTuple):
    """The delay of one bus at one signal. `edge` marks a pass within 1 s of red."""

    direction: Direction
    bus: int
    signal: int
    delay_s: float
    edge: bool = False
    seed: int = 0


class Trip(NamedTuple):
    """One bus from entry to exit. `bus` counts the timetable's entries from 0."""

    direction: Direction
    bus: int
    entry_s: float
    delay_s: float
    travel_s: float
    edge: bool = False
    seed: int = 0


class Point(NamedTuple):
    """A corner of a bus's path: corridor clock against corridor position."""

    direction: Direction
    bus: int
    time_s: float
    position_m: float


@dataclass(frozen=True)
class Outcome:
    """The figures, and the tidy rows behind them: `pandas.DataFrame(outcome.waits)` works."""

    figures: Figures
    trips: list[Trip] = field(default_factory=list, repr=False)
    waits: list[Wait] = field(default_factory=list, repr=False)
    paths: list[Point] = field(default_factory=list, repr=False)
