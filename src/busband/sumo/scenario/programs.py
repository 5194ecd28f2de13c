"""A signal's program as SUMO was seen to run it, described as a controller with phases."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from busband.data import clock
from busband.street.controller import Controller
from busband.sumo.logs import GO


class ProgramStage(NamedTuple):
    """One `<phase>` of a `<tlLogic>`."""

    duration_s: float
    state: str
    number: int = 0
    """Its index in the file."""
    min_s: float | None = None
    """Its shortest time under actuation; None if it always lasts for its duration."""
    max_s: float | None = None


class ServingPhases(NamedTuple):
    """The phases in which a movement may go."""

    protected: tuple[int, ...]
    permitted: tuple[int, ...]
    on_red: bool

    @property
    def phases(self) -> tuple[int, ...]:
        return self.protected + self.permitted


@dataclass(frozen=True, eq=False)
class Program:
    """The program that a signal runs as the scenario begins."""

    controller: Controller
    """Today's timing. Its name is SUMO's id of the signal."""
    name: str
    """SUMO's `programID`."""
    kind: str
    """SUMO's type of program, such as static or NEMA."""
    states: dict[int, str]
    """The lights as each phase starts."""
    from_s: float
    """When it was first seen to run."""
    until_s: float
    """When a WAUT switches to another program, if one ever does."""
    stages: dict[int, list[ProgramStage]] = field(default_factory=dict)
    """The stages of each phase. A NEMA program has none."""

    @property
    def signal_id(self) -> str:
        return self.controller.name

    @property
    def cycle_s(self) -> float:
        return self.controller.cycle_s

    def serving(self, state_indices: Sequence[int]) -> ServingPhases:
        """The phases of a movement, which may go while at least half of its connections may."""

        def phases_showing(letters: str) -> list[int]:
            return [
                phase
                for phase, state in self.states.items()
                if 2 * sum(state[index] in letters for index in state_indices) >= len(state_indices)
            ]

        # A phase that is only an amber counts as permitted if the movement never has right of way.
        with_right_of_way = phases_showing("GO")
        giving_way = phases_showing("go") if with_right_of_way else phases_showing(GO)
        permitted = [phase for phase in giving_way if phase not in with_right_of_way]
        protected = [phase for phase in phases_showing(GO) if phase not in permitted]
        return ServingPhases(tuple(protected), tuple(permitted), on_red=bool(phases_showing("s")))

    def greens(
        self, state_indices: Sequence[int], controller: Controller | None = None
    ) -> clock.Windows:
        """A movement's greens in local time, today or under a retimed `controller`."""
        return (controller or self.controller).greens(self.serving(state_indices).phases)
