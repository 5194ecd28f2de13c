"""What moving one stop to the other side of its intersection earns, and when that is enough."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from busband.data.schema import Direction

# A stop is moved in concrete, so the move has to earn this many seconds of the objective. With
# equal weights, that is about a second of a bus trip.
LEAST_GAIN_S = 0.3


class MoveGain(NamedTuple):
    """A plan, against the same plan with one of its moved stops left where it is today."""

    direction: Direction
    signal: int
    """The signal's index, in outbound order."""
    bus_s: float
    """The delay saved on a bus trip in the stop's direction."""
    objective_s: float
    """How much the move improves the objective."""
    noise_s: float = 0.0
    """Two standard errors of `objective_s`."""
    person_s: float = 0.0
    """The seconds that everyone on the street saves together in an hour."""

    @property
    def is_worthwhile(self) -> bool:
        return self.objective_s > max(self.noise_s, LEAST_GAIN_S)


def mean_gain(gains: Sequence[MoveGain], weights: Sequence[float]) -> MoveGain:
    """The weighted mean of one move's gains over the periods of a day."""
    return MoveGain(
        direction=gains[0].direction,
        signal=gains[0].signal,
        bus_s=fmean([gain.bus_s for gain in gains], weights),
        objective_s=fmean([gain.objective_s for gain in gains], weights),
        noise_s=fmean([gain.noise_s for gain in gains], weights),
        person_s=fmean([gain.person_s for gain in gains], weights),
    )
