"""The tuned values of the annealer, as frozen parameter objects that compiled code can read.

None was fitted by a sweep. Each is a judgement, and its sentence gives the reasoning. They change
how quickly a search finds a good plan, and never how a plan's figures are predicted.
"""

from typing import NamedTuple


class CostParameters(NamedTuple):
    """What the annealer adds to a plan's delays. Costs are in seconds of the objective."""

    idle_split_cost: float = 0.005
    """The cost of each second of a split that may gap out. An actuated phase that is too long does
    no harm in the samples, so this hands such time to the artery. Ten seconds cost 0.05, far less
    than any delay that the search can tell apart."""
    band_shortfall_cost: float = 10.0
    """The cost of each second by which the band is below its minimum. A second of offset changes
    the delays by a second or two at most, so at 10 the band always comes first."""
    excess_car_delay_cost: float = 2.0
    """The cost of each second of car delay above its ceiling. It has to exceed what the buses can
    gain for that second, and yet let a chain cross the ceiling briefly and creep along it."""
    most_car_gain: float = 0.75
    """The most that one change is taken to save the cars, as a share of their delay at one signal.
    Where buses and cars keep apart, cars are not run for a change that costs the buses more than
    that. At 1 a change would have to remove a signal's whole delay, which none does."""


class MoveParameters(NamedTuple):
    """How the annealer picks its random changes."""

    offset_weight: float = 4.0
    """How often each free offset is tried, where each stop, left turn or speed has a weight of 1.
    An offset has many values to choose from, and a stop only two."""
    splits_weight: float = 6.0
    """The same for each controller with free splits, which has several cuts to move."""
    graft_share: float = 0.15
    """The share of the steps that copy a stretch from another good plan, if there is one. A graft
    is seldom accepted, so it gets a small share, but it makes jumps that no single change can."""
    longest_graft: int = 12
    """The most signals that a graft copies. A wave of buses is longer than the eight signals on
    which a change is usually judged."""

    one_group_share: float = 0.3
    """The share of the offset changes that shift one group of signals, and so change two links."""
    few_groups_share: float = 0.15
    """The share that shift a few neighbouring groups. The rest shift all groups from one on, which
    changes a single link and keeps every other wave, and so they are the most common."""
    most_further_groups: int = 3
    """How many more groups than one a change of a few shifts, at most."""
    fine_step_s: float = 2.0
    """The longest step of a fine change of an offset or a split, which polishes a plan."""
    coarse_step_s: float = 10.0
    """The longest step of half of the short offset changes. It is about the length of a platoon."""
    far_split_cycles: float = 1 / 6
    """The longest step of a far change of a split, in cycles. It is a short phase's length."""
    second_cut_share: float = 0.4
    """The share of the split changes that move a second cut too, which can shift a whole phase."""

    follow_stop_share: float = 0.5
    """The share of the stop moves in which the signal's offset follows, so that buses meet the
    same green. Half do, since nothing says in advance whether that helps."""
    follow_dwells: float = 1.3
    """How far the offset follows at most, in mean dwells. Braking and starting add about 0.3."""
    both_stops_share: float = 0.3
    """The share of the stop moves that also move the facing stop, which shares the offset."""

    speed_step_mps: float = 0.1
    """The unit of a change of speed, finer than any driver keeps to."""
    most_speed_steps: int = 15
    """The most units in one change. On a 400 m link, 1.5 m/s is about 3 s."""
    all_speeds_share: float = 0.2
    """The share of the speed changes that apply to a whole direction. Under a limit on changes of
    pace, only these can move the speeds far."""


class AnnealingParameters(NamedTuple):
    """All the annealer's tuned values."""

    costs: CostParameters = CostParameters()
    moves: MoveParameters = MoveParameters()
