"""What each kind of job counts as, where a search is limited by work and not by the clock.

A unit of work takes about a second on two cores. The rates only have to be roughly right: they
decide how long a solve takes and how it shares its effort, never whether it repeats.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class WorkRates:
    """Units of work. `python -m benchmarks work` sets the counted work beside the measured time."""

    vehicle_in_model: float = 25e-9
    """One car or bus at one signal, in one evaluation of a plan by the traffic model."""
    actuated_factor: float = 2.0
    """How many times that it costs where the lights answer to the traffic."""
    drawing_vehicle: float = 1e-6
    """Drawing one car or bus at one signal for a sample of traffic."""
    drawing_sample: float = 3e-3
    """What a sample costs to draw, however small it is."""
    setting_up_signal: float = 3e-3
    """Laying out one signal for a search at one cycle."""
    fitting_signal: float = 8e-3
    """Correcting the model of one signal to SUMO's measurement of one plan."""
    sumo_run: float = 0.4
    """Starting one run of SUMO and reading its output, however little traffic it has."""
    sumo_vehicle_step: float = 5e-6
    """One vehicle for one step of SUMO."""
    ideal_solve: float = 0.02
    """Setting up one solve of the ideal model and checking its plan."""
    tree_operation: float = 0.5e-9
    """One arithmetic operation of the ideal model's tree search."""
    milp_solve: float = 1.0
    """One run of a MILP solver. It runs until its proof, so this is only a token charge."""


RATES = WorkRates()
