"""How hard the traffic search works: its stages, its samples, and how each value was chosen.

"By trial" means that the values were adjusted together, on the corridors under networks/, until
more work gained little. `python -m benchmarks effort` shows what less and more work give.
"A judgement" means that no other value has been measured.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class SampleSize:
    """How much traffic a plan is tried on."""

    samples: int
    cars: int
    """In each sample, in the busier direction."""
    buses: int
    """In each sample, each way."""

    def scaled(self, effort: float) -> "SampleSize":
        """A small effort draws fewer samples, or drawing them would outlast the search."""
        samples = math.ceil(self.samples * math.sqrt(min(effort, 1.0)))
        return replace(self, samples=samples)


@dataclass(frozen=True)
class Stage:
    """Some chains of simulated annealing, which run side by side and then pool their plans."""

    name: str
    chains: int
    steps: float
    """The changes that a chain tries for each free decision."""
    hot: float
    """The temperature at which a chain starts, as a share of the cycle."""
    cold: float
    """The temperature at which it ends."""
    far_share: float
    """The share of the changes to an offset or a split that may go a long way."""
    size: SampleSize
    starts_afresh: bool = False
    """Whether its chains start from today's plan, and not from the best plans so far."""
    whole_up_to: int = 10
    """The most signals on which a change is judged over the whole corridor, and not by section."""

    @property
    def weight(self) -> float:
        """Roughly what the stage costs beside the others, for sharing out a limit."""
        return self.chains * self.steps * self.size.cars

    def scaled(self, effort: float) -> "Stage":
        """The stage with `effort` times the work, shared between more chains and longer ones."""
        chains = max(round(self.chains * math.sqrt(effort)), 2)
        steps = self.steps * effort * self.chains / chains
        return replace(self, chains=chains, steps=steps, size=self.size.scaled(effort))


def weight_of(stages: Sequence[Stage]) -> float:
    return sum(stage.weight for stage in stages)


@dataclass(frozen=True)
class SearchParameters:
    """Everything that is tuned in the traffic search."""

    exploring: Stage = Stage(
        name="exploring",
        chains=24,
        steps=100,
        hot=0.025,
        cold=0.0015,
        far_share=0.5,
        size=SampleSize(samples=16, cars=120, buses=60),
        starts_afresh=True,
    )
    """Many short, hot chains on little traffic, each of which gets some stretch right. By trial."""
    mixing: Stage = Stage(
        name="mixing",
        chains=4,
        steps=120,
        hot=0.003,
        cold=0.0007,
        far_share=0.3,
        size=SampleSize(samples=8, cars=240, buses=120),
        whole_up_to=16,
    )
    """Chains that splice the good stretches of earlier plans together. By trial. A stretch is
    longer than a section, so corridors are judged whole for as long as that is affordable."""
    refining: Stage = Stage(
        name="refining",
        chains=2,
        steps=80,
        hot=0.0007,
        cold=0.0001,
        far_share=0.1,
        size=SampleSize(samples=4, cars=600, buses=300),
    )
    """Small changes, on enough traffic to tell them apart. By trial."""
    finishing: Stage = Stage(
        name="finishing",
        chains=2,
        steps=15,
        hot=0.00005,
        cold=0.00001,
        far_share=0.0,
        size=SampleSize(samples=1, cars=2000, buses=1400),
    )
    """The last second or two of each offset, on the most traffic. By trial."""
    sweep: tuple[Stage, ...] = (replace(exploring, chains=8), replace(mixing, chains=2, steps=50))
    """The rough search that ranks one cycle against the others. A judgement: a third of the
    exploring is cheap enough for twenty cycles, and only the ranking has to be right."""
    validation: SampleSize = SampleSize(samples=8, cars=400, buses=250)
    """The traffic that ranks the chains' plans. No chain works on it. By trial."""

    slices: int = 24
    """How often a chain moves on to the next sample, so that it cannot learn one by heart. A
    judgement: it meets every sample of a stage at least once."""
    longest_slice_s: float = 0.2
    """Under a time limit, how long a chain may run before it looks at the clock again."""
    kept_plans: int = 24
    """How many of the best plans later chains start from and borrow from: one for each
    exploring chain."""
    ceiling_steps_factor: float = 3.0
    """How many times the steps a chain takes under a ceiling on car delay, along which it can only
    creep. By trial."""

    section_signals: int = 4
    """How many neighbouring signals are changed together on a long corridor."""
    section_margin: int = 2
    """How many more signals on each side judge such a change. Vehicles soon lose the memory of
    where they waited, so the cost of a step stays flat in the corridor's length. Both are
    judgements."""
    usual_load: float = 700 / 3
    """The decisions at a signal, times the cars that pass it in an exploring sample, up to which a
    stage runs all its chains. Busier corridors get fewer, and so take about as long. By trial."""
    actuated_load_factor: float = 3.0
    """How many times that load counts where a signal is actuated, since its phases have to be run
    one by one. A judgement."""

    cycle_grid: int = 7
    """How many cycles the first sweep tries. Each later one halves the spacing around the best
    two. A judgement."""
    finalist_cycles: int = 2
    """How many cycles get the full search. A judgement: a sweep can rank the best one second."""
    sweep_share: float = 0.5
    """The most of a limit that the sweep over cycles takes. A judgement."""
    widest_band_share: float = 0.05
    """The share of a limit for finding a first plan that has the minimum band. A judgement."""
    reserve_s: float = 0.5
    """The part of a time limit that is kept for predicting the plan, which takes about so long."""

    @property
    def stages(self) -> tuple[Stage, ...]:
        """The full search at one cycle."""
        return self.exploring, self.mixing, self.refining, self.finishing

    def scaled(self, effort: float | None) -> "SearchParameters":
        """The parameters with `effort` times the work."""
        if effort is None:
            return self
        return replace(
            self,
            exploring=self.exploring.scaled(effort),
            mixing=self.mixing.scaled(effort),
            refining=self.refining.scaled(effort),
            finishing=self.finishing.scaled(effort),
            sweep=tuple(stage.scaled(effort) for stage in self.sweep),
            validation=self.validation.scaled(effort),
            slices=math.ceil(self.slices * math.sqrt(min(effort, 1.0))),
        )
