"""A plan set up in SUMO, in the terms that the replay needs to run and measure it.

A generated network and a user's scenario each have a subclass, so one meter serves both.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf
from pathlib import Path
from xml.etree.ElementTree import Element

from busband.data.clock import Windows
from busband.data.phases import Control
from busband.data.schema import Direction
from busband.street import Street
from busband.sumo.priority import DonorStage
from busband.sumo.runner import Arguments, SumoRun
from busband.sumo.ways import Way


@dataclass(frozen=True)
class Carriageway:
    """One direction's way, and where its signals are. Each tuple is in travel order."""

    way: Way
    line_edges: tuple[int, ...]
    """The index of the edge that traffic leaves as it passes each signal."""
    lines_m: tuple[float, ...]
    """How far along the way each signal is."""
    last_line_edges: tuple[int | None, ...]
    """The index of the edge before each signal's last stop line; None if it has none this way."""


@dataclass(frozen=True, kw_only=True)
class PlannedLights:
    """What one of SUMO's signals should show to one direction's through traffic."""

    name: str
    """What a message calls it."""
    controller: str
    """SUMO's id of the signal."""
    program: str
    state_indices: tuple[int, ...]
    """The through traffic's letters in the signal's state."""
    cycle_s: float
    greens: Windows
    """On the corridor clock. Under coordination, this is only the green that is certain."""
    control: Control
    from_s: float = -inf
    """When the program takes over."""
    until_s: float = inf
    """When a WAUT switches to another."""
    leeway_s: float = 0.0
    """How far priority may move a change of light."""
    donor: DonorStage | None = None


@dataclass(kw_only=True)
class PlanSetup(ABC):
    """A plan that is ready to run. Each run has a folder of its own for its outputs."""

    street: Street
    step_s: float
    cars: dict[Direction, Carriageway]
    buses: dict[Direction, Carriageway]
    """These differ from the cars' where a busway has edges of its own."""
    car_types: Sequence[str]
    """The vehicle types whose delay is the cars'."""
    bus_types: Sequence[str]
    lights: list[PlannedLights]
    stops: dict[tuple[Direction, int], str]
    """The id of the plan's stop, by direction and signal."""
    speed_shares: dict[str, float]
    """By edge, the plan's car speed over the corridor file's."""
    joining_edges: frozenset[str] = frozenset()
    """The edges that only bring `join_vph`, and so do not count as side streets."""
    warnings: list[str] = field(default_factory=list)

    @abstractmethod
    def traffic_run(
        self, folder: Path, seed: int, detectors: Sequence[Element], arguments: Arguments
    ) -> SumoRun:
        """A run of one seed of the traffic, with the meter's detectors and options."""

    @abstractmethod
    def free_run(
        self,
        folder: Path,
        buses: Sequence[Element],
        detectors: Sequence[Element],
        arguments: Arguments,
    ) -> SumoRun:
        """A run of these buses alone, with every signal green. Their times count from its start."""

    @abstractmethod
    def drawn_buses(self, seed: int) -> list[str]:
        """The ids of the buses whose paths go into a diagram."""

    def place_in_timetable(self, seed: int, vehicle: str) -> tuple[int, float] | None:
        """A bus's number in the timetable, and how much later it is simulated; None if unknown."""
        return None

    def slowing_s(self, direction: Direction, place: int) -> float:
        """What an advised speed costs a bus on one link, if it is in force in a free run too."""
        return 0.0
