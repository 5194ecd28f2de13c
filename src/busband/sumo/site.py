"""A plan set up in SUMO, as the one meter sees it on a generated network and on a user's own."""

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
from busband.sumo.priority import Donor
from busband.sumo.runner import Run
from busband.sumo.ways import Way


@dataclass(frozen=True)
class Carriageway:
    """One direction of the corridor. `steps` and `lines_m` follow the street's approaches."""

    way: Way
    steps: tuple[int, ...]  # the edge that traffic leaves as it passes each signal
    lines_m: tuple[float, ...]  # each stop line, along the way
    # Each signal's last edge, where it has several stop lines; None where it has none this way.
    last_steps: tuple[int | None, ...]


@dataclass(frozen=True)
class Lights:
    """What one of SUMO's signals should show to the through traffic on its `links`."""

    name: str
    controller: str
    program: str
    links: tuple[int, ...]
    cycle_s: float
    greens: Windows  # on the corridor clock; under coordination, the green that it is sure of
    control: Control = "fixed"
    from_s: float = -inf
    until_s: float = inf
    leeway_s: float = 0.0  # by which priority may move a change of light
    donor: Donor | None = None


@dataclass
class Site(ABC):
    """Each run has a folder of its own, in which it leaves its outputs."""

    street: Street
    step_s: float
    cars: dict[Direction, Carriageway]
    buses: dict[Direction, Carriageway]
    car_types: Sequence[str]  # the vehicle types whose delay is the cars'
    bus_types: Sequence[str]
    lights: list[Lights]
    stops: dict[tuple[Direction, int], str]  # by direction and signal: the id of the plan's stop
    paces: dict[str, float]  # by edge: the plan's car speed over the corridor file's
    feeders: frozenset[str] = frozenset()  # edges that bring `join_vph`, and are no side street
    warnings: list[str] = field(default_factory=list)

    @abstractmethod
    def run(
        self, folder: Path, seed: int, meters: Sequence[Element], arguments: Sequence[str | Path]
    ) -> Run:
        """One seed of the traffic, with the meter's additional elements and options."""

    @abstractmethod
    def free_run(
        self,
        folder: Path,
        buses: Sequence[Element],
        meters: Sequence[Element],
        arguments: Sequence[str | Path],
    ) -> Run:
        """These `buses` alone, from time 0, with every signal on their routes green."""

    @abstractmethod
    def watched(self, seed: int) -> list[str]:
        """The ids of the buses whose paths are drawn."""

    def timetabled(self, seed: int, vehicle: str) -> tuple[int, float] | None:
        """A bus's place in the timetable, and how much later than that it is simulated."""
        return None

    def slowing_s(self, direction: Direction, k: int) -> float:
        """What advised speeds cost a bus on the link to its signal `k`, even in a free run."""
        return 0.0
