"""How hard the solvers of the ideal model work, and how each value was chosen.

None of these values changes a plan that is proven optimal. They decide how soon it is found, and
where a proof is given up. "By trial" means that they were adjusted together on the corridors of
`python -m benchmarks solvers`. "A judgement" means that no other value has been measured.
"""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class IdealParameters:
    tree_work: float = 17.5
    """The work after which the tree search gives up its proof, where there is no time limit. By
    trial: it proves the corridor of 40 signals."""
    band_steps: int = 5000
    """The steps for the widest band at each cycle, which only has to give a bound. By trial."""
    tie_steps: int = 50_000
    """The fewest steps for finding, once the objective is proven, an equal plan with fewer moved
    stops. A judgement."""
    warm_up_steps: int = 8000
    """The steps in which a small problem is done, before threads and searches around the best plan
    repay their start. By trial."""
    neighbourhood_share: float = 0.25
    """The share of the steps that reopen decisions of the best plan. By trial."""
    neighbourhood_steps: int = 700
    """The steps of one such dive, beyond those that set it up. By trial."""
    neighbourhoods_a_round: int = 16
    """The most such dives in a round, so that later ones can start from a better plan. By trial."""
    dives_from_one_depth: int = 8
    """The most dives that a round starts at one depth, where only that depth is searched. A
    judgement: it keeps the cores of a laptop busy."""
    basis_floats: int = 4_000_000
    """The numbers that each thread keeps of solved linear programmes, which is 32 MB."""
    pool_bytes: float = 200e6
    """The memory for open nodes, beyond which the search goes depth first. Any laptop has it."""

    kept_layouts: int = 1000
    """With fixed offsets, the partial layouts kept at one signal. Beyond that the proof is given
    up. A judgement."""
    hasty_layouts: int = 20
    """The same once the limit is spent, so that a plan still comes at once. A judgement."""
    reshaping_turns: int = 6
    """The most left turns whose orders are tried as problems of their own, each of which doubles
    the work. A judgement."""
    cycle_peaks: int = 3
    """Around how many of the best whole cycles finer ones are tried. A judgement."""

    margin_crossings: int = 150
    """Without a time limit, the MILP finishes a proof under a margin only if buses pass signals at
    most this often. A judgement: it is over twice Jinan's 60."""
    margin_nodes: int = 5000
    """The nodes that the MILP then gets. A judgement."""
    rescue_work: float = 1.0
    """The work of the tree search where the MILP is stopped without a plan. A judgement."""

    day_proof_work: float = 10.0
    """Without a time limit, the work for proving a day's layout. A judgement."""
    day_proof_share: float = 0.3
    """Or this share of what the first layouts took, if that is more. A judgement."""

    def scaled(self, effort: float | None) -> "IdealParameters":
        """The parameters with `effort` times the work for a proof."""
        if effort is None:
            return self
        return replace(
            self,
            tree_work=effort * self.tree_work,
            margin_nodes=max(round(effort * self.margin_nodes), 1),
            day_proof_work=effort * self.day_proof_work,
        )
