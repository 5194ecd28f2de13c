"""How a scenario's cars leave a queue, how much room they take, and which gaps they accept."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean, pstdev

from busband.sumo.logs import Crossing, Journey
from busband.sumo.scenario.observed import Observed
from busband.sumo.scenario.runs import TrafficRun

STARTING_MPS = 4.5  # a car that crosses the line below this speed stood at it
STARTERS = 3  # of a queue; their headways hold the starting loss
BREAK_S = 3.6  # a longer headway ends a queue
CATCHING_UP_MPS = 2.0  # and so does a car that is this much faster than the one ahead
FEWEST = 10  # headways that say as much as the mean of all lanes does
# Measured on a saturated left turn, against 200 to 900 veh/h: SUMO's critical gap is this, plus
# the type's `jmTimegapMinor` and the step length, each times its factor.
GAP_S, MARGIN_FACTOR, STEP_FACTOR = 3.65, 0.9, 1.5


@dataclass(frozen=True)
class Discharge:
    """By lane, the headways of cars that left a standing queue."""

    headways_s: dict[str, list[float]]

    @classmethod
    def of(cls, crossings: dict[str, list[Crossing]]) -> "Discharge":
        found = defaultdict(list)
        for lane, own in crossings.items():
            place = 0  # of the leader in its queue
            for leader, follower in pairwise(own):
                place = 1 if leader.speed_mps < STARTING_MPS else place
                headway = follower.time_s - leader.time_s
                joins = (
                    place >= STARTERS and follower.speed_mps > leader.speed_mps + CATCHING_UP_MPS
                )
                place = place + 1 if place and headway < BREAK_S and not joins else 0
                if place > STARTERS:
                    found[lane].append(headway)
        return cls(dict(found))

    def saturation_vphpl(self, lanes: Iterable[str] | None = None) -> float | None:
        """Of some lanes or all, drawn towards that of all. None if too few queued there."""
        every = [headway for own in self.headways_s.values() for headway in own]
        own = every if lanes is None else [h for x in lanes for h in self.headways_s.get(x, ())]
        if len(own) < FEWEST:
            return None
        headway = (sum(own) + FEWEST * fmean(every)) / (len(own) + FEWEST)
        return min(round(3600 / headway, -1), 2400)


def car_keys(
    observed: Observed, cars: Sequence[Journey], run: TrafficRun, discharge: Discharge
) -> dict[str, float]:
    """Those of the corridor's `car`, as means over the cars."""
    if not (counts := Counter(map(observed.type_of, cars))):
        return {}
    space = fmean([kind.length_m + kind.min_gap_m for kind in counts], counts.values())
    margin = fmean([kind.yield_margin_s for kind in counts], counts.values())
    gap = GAP_S + MARGIN_FACTOR * margin + STEP_FACTOR * observed.seen.step_s
    keys = {"space_m": min(max(round(space, 1), 2), 25), "critical_gap_s": min(round(gap, 1), 12)}
    keys["dawdling"] = min(round(fmean([kind.dawdling for kind in counts], counts.values()), 2), 1)
    factors = [float(run.trips[car.id]["speedFactor"]) for car in cars if car.id in run.trips]
    if len(factors) >= FEWEST:
        keys["speed_spread"] = min(round(pstdev(factors) / fmean(factors), 2), 0.3)
    saturation = discharge.saturation_vphpl()
    return keys | ({"saturation_vphpl": saturation} if saturation else {})
