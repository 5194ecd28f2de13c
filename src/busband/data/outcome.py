"""What a model predicts or a replay measures, in one shape for both."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from busband.data.schema import Direction, Frozen, Pair


class Figures(Frozen):
    """The headline figures of a plan. A figure that does not apply is None.

    Delays and travel times are means of a one-way trip.
    """

    objective: float | None = None
    """The one number by which plans are ranked."""

    band_s: float | None = None
    """The two-way band: `min(b1 + b2, min(b1, b2) / alpha)` of the two directions' bands."""

    bus_delay_s: Pair[float] | None = None
    """A bus's time beyond a trip with the same dwells and every signal green."""

    bands_s: Pair[float] | None = None
    """Each direction's band."""

    band_shares: Pair[float] | None = None
    """Each direction's band as a share of the cycle."""

    link_bands_s: Pair[tuple[float, ...]] | None = None
    """The band on each link."""

    edge_passes: int | None = None
    """How often a bus passes with less than 1 s of green left, in the ideal model."""

    mean_bus_delay_s: float | None = None
    """`bus_delay_s` over both directions."""

    bus_travel_s: Pair[float] | None = None
    """A bus's time from its entry to `approach_m` past the last signal, or to 100 m past the last
    far stop's place if that is further."""

    bus_travel_p95_s: Pair[float] | None = None
    """The travel time that one bus trip in twenty exceeds."""

    bus_delay_p95_s: float | None = None
    """The delay that one bus trip in twenty exceeds."""

    grants_per_hour: float | None = None
    """Grants of priority, at all signals together."""

    car_delay_s: Pair[float] | None = None
    """A car's time beyond a free drive. Where cars join and turn off, all their delay is divided by
    the end-to-end trips that would cross as many stop lines."""

    mean_car_delay_s: float | None = None
    """`car_delay_s` over both directions."""

    cross_delay_s: float | None = None
    """The mean delay of a car from a side street."""

    person_delay_s: float | None = None
    """The mean of bus, car and side-street delay over everyone, by flows and occupancies."""

    car_stops: float | None = None
    """How often a car that drives the whole artery stops. Measured only."""

    car_nonstop_share: float | None = None
    """The share of those cars that never stop. Measured only."""

    network_time_loss_s: float | None = None
    """The time that all vehicles lose in one run of your own SUMO scenario."""

    ci95: dict[str, float] | None = None
    """For a measured mean, the half-width of its 95% interval over the seeds, under the figure's
    name."""

    incidents: dict[str, int] | None = None
    """How many teleports, collisions and unfinished vehicles SUMO counted."""

    defaults: dict[str, Any] | None = None
    """The defaults that were used, where the corridor file is silent."""

    warnings: tuple[str, ...] = ()
    """What to know before trusting the figures, such as an approach over capacity."""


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
