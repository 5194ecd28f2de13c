"""How hard the search for a day's layout works under the traffic model.

The values were set together by trial, so that three periods take under five times as long as one
and lose under 1% against trying every layout. `python -m benchmarks day` measures the time.
"""

import math
from dataclasses import dataclass, replace

from busband.optimize.traffic.parameters import SampleSize, SearchParameters, Stage

_ONE_PERIOD = SearchParameters()
_JUDGING = SampleSize(samples=3, cars=600, buses=400)


@dataclass(frozen=True)
class DayParameters:
    heaviest_alone: tuple[Stage, ...] = (_ONE_PERIOD.exploring, _ONE_PERIOD.mixing)
    """The search of the heaviest period with stops of its own, whose layout is a finalist."""
    others_alone: tuple[Stage, ...] = (replace(_ONE_PERIOD.exploring, chains=8),)
    """The rougher search of every other period, which only supplies starts."""
    final_race: tuple[Stage, ...] = (
        replace(_ONE_PERIOD.exploring, chains=2),
        replace(_ONE_PERIOD.mixing, chains=2),
    )
    """The search of each period under each finalist layout."""
    last_timing: tuple[Stage, ...] = (
        replace(_ONE_PERIOD.exploring, chains=4),
        *_ONE_PERIOD.stages[1:],
    )
    """The search of each period under the winning layout."""
    finalists: int = 2

    chains: int = 4
    """The fewest chains that flip stops. A day with more periods has one for each."""
    temperatures: tuple[float, ...] = (0.003, 0.0015, 0.0007)
    """One for each pass of a chain over the stops, as shares of the cycle."""
    retiming_steps: float = 30
    """The steps for each decision with which every period is retimed before a pass."""
    repair_steps: float = 7
    """The same after each flip, without which any flip would spoil the timing and lose."""
    far_share: float = 0.3
    """The share of those steps that may go a long way."""
    starting_timings: int = 4
    """How many of a period's best plans a chain chooses its first timing from."""
    donors: int = 8
    """How many of them the retiming may splice stretches from."""
    judging: SampleSize = _JUDGING
    """The traffic on which a flip is kept or dropped."""

    time_shares: tuple[float, float, float, float] = (0.3, 0.3, 0.1, 0.3)
    """Of a time limit: for the periods alone, the chains, the final race and the last timing."""

    def scaled(self, effort: float | None) -> "DayParameters":
        """The parameters with `effort` times the work."""
        if effort is None:
            return self

        def scaled(stages: tuple[Stage, ...]) -> tuple[Stage, ...]:
            return tuple(stage.scaled(effort) for stage in stages)

        return replace(
            self,
            heaviest_alone=scaled(self.heaviest_alone),
            others_alone=scaled(self.others_alone),
            final_race=scaled(self.final_race),
            last_timing=scaled(self.last_timing),
            chains=math.ceil(self.chains * math.sqrt(effort)),
            retiming_steps=self.retiming_steps * math.sqrt(effort),
            repair_steps=self.repair_steps * math.sqrt(effort),
            judging=self.judging.scaled(effort),
        )
