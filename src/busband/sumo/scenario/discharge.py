"""How a scenario's cars leave a queue, how much room they take, and which gaps they accept."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean, pstdev

from busband.sumo.logs import Crossing, Journey
from busband.sumo.scenario.observed import ObservedScenario
from busband.sumo.scenario.runs import TrafficRun

STARTING_MPS = 4.5  # A car that crosses the line below this speed stood at it, and leads a queue.
STARTERS = 3  # The first cars of a queue. Their headways hold the starting loss, and do not count.
# A queue has ended at a longer headway than this, or at a car this much faster than the one ahead.
BREAK_S, CATCHING_UP_MPS = 3.6, 2.0
FEWEST = 10  # A mean needs this many values. So many headways weigh as much as all lanes' mean.
# Measured on a saturated left turn, against 200 to 900 veh/h: SUMO's critical gap is this, plus
# the type's `jmTimegapMinor` and the step length, each times its factor.
BASE_GAP_S, MARGIN_FACTOR, STEP_FACTOR = 3.65, 0.9, 1.5

# The limits of the corridor file's keys.
SPACE_RANGE_M = (2, 25)
MOST_SATURATION_VPHPL, LONGEST_GAP_S, MOST_SPEED_SPREAD = 2400, 12, 0.3


@dataclass(frozen=True)
class Discharge:
    """By lane, the headways of the cars that left a standing queue."""

    headways_s: dict[str, list[float]]

    @classmethod
    def of(cls, crossings: dict[str, list[Crossing]]) -> "Discharge":
        return cls({lane: _queue_headways_s(in_lane) for lane, in_lane in crossings.items()})

    def saturation_vphpl(self, lanes: Iterable[str] | None = None) -> float | None:
        """That of some lanes or all, drawn towards that of all. None if too few queued there."""
        all_s = [headway_s for in_lane in self.headways_s.values() for headway_s in in_lane]
        these_s = all_s
        if lanes is not None:
            these_s = [headway_s for lane in lanes for headway_s in self.headways_s.get(lane, ())]
        if len(these_s) < FEWEST:
            return None
        mean_s = (sum(these_s) + FEWEST * fmean(all_s)) / (len(these_s) + FEWEST)
        return min(round(3600 / mean_s, -1), MOST_SATURATION_VPHPL)


def _queue_headways_s(crossings: list[Crossing]) -> list[float]:
    headways_s = []
    place = 0  # The leader's place in its queue, from 1. It is 0 if the leader did not queue.
    for leader, follower in pairwise(crossings):
        if leader.speed_mps < STARTING_MPS:
            place = 1
        headway_s = follower.time_s - leader.time_s
        caught_up = place >= STARTERS and follower.speed_mps > leader.speed_mps + CATCHING_UP_MPS
        place = place + 1 if place > 0 and headway_s < BREAK_S and not caught_up else 0
        if place > STARTERS:
            headways_s.append(headway_s)
    return headways_s


def driver_keys(
    observed: ObservedScenario, cars: Sequence[Journey], run: TrafficRun, discharge: Discharge
) -> dict[str, float]:
    """The keys of the corridor's `car` that describe its drivers, as means over these cars."""
    counts = Counter(map(observed.type_of, cars))
    if not counts:
        return {}
    space_m = fmean([kind.length_m + kind.min_gap_m for kind in counts], counts.values())
    margin_s = fmean([kind.yield_margin_s for kind in counts], counts.values())
    dawdling = fmean([kind.dawdling for kind in counts], counts.values())
    gap_s = BASE_GAP_S + MARGIN_FACTOR * margin_s + STEP_FACTOR * observed.empty_run.step_s
    keys = {
        "space_m": min(max(round(space_m, 1), SPACE_RANGE_M[0]), SPACE_RANGE_M[1]),
        "critical_gap_s": min(round(gap_s, 1), LONGEST_GAP_S),
        "dawdling": min(round(dawdling, 2), 1),
    }
    factors = [float(run.trips[car.id]["speedFactor"]) for car in cars if car.id in run.trips]
    if len(factors) >= FEWEST:
        keys["speed_spread"] = min(round(pstdev(factors) / fmean(factors), 2), MOST_SPEED_SPREAD)
    if saturation_vphpl := discharge.saturation_vphpl():
        keys["saturation_vphpl"] = saturation_vphpl
    return keys
