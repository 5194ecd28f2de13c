"""Search for a plan under the traffic model, by simulated annealing on sampled traffic.

`planner` chooses the cycle and runs a `search` at it. A search runs stages of `chain`s on `trials`,
as `parameters` says. The compiled steps of a chain are in `annealing` and `moves`.
"""

from busband.optimize.traffic.planner import optimize

__all__ = ["optimize"]
