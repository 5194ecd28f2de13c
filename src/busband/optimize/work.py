"""What each kind of job counts as, where a search is limited by work and not by the clock.

A unit of work takes about a second on two cores. The rates only have to be roughly right: they
decide how long a solve takes and how it shares its effort, never whether it repeats.

The rates of the traffic model and of SUMO are the rounded middle of what was timed on Jinan,
Ingolstadt, Hamburg, Acosta and Grand Avenue. `python -m benchmarks work` times them again.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class WorkRates:
    """All are in units of work."""

    vehicle_in_model: float = 130e-9
    """One car or bus at one signal, in one evaluation of a plan by the traffic model."""
    actuated_factor: float = 1.5
    """How many times that it costs where the lights answer to the traffic."""
    drawing_vehicle: float = 0.15e-6
    """Drawing one car or bus at one signal, for a sample of traffic."""
    drawing_sample: float = 2.5e-3
    """What a sample costs to draw, however small it is."""
    setting_up_signal: float = 3e-3
    """Laying out one signal for a search at one cycle."""
    fitting_signal: float = 15e-3
    """Correcting the model of one signal to SUMO's measurement of one plan."""

    sumo_run: float = 0.15
    """Starting one run of SUMO and reading its output, however little traffic it has."""
    scenario_vehicle_step: float = 5e-6
    """One vehicle for one step of SUMO, in a user's scenario."""
    generated_vehicle_step: float = 3e-6
    """The same on a generated network, whose few and plain junctions are quicker to run."""

    tree_operation: float = 0.5e-9
    """One arithmetic operation of the ideal model's tree search. By trial."""
    ideal_solve: float = 0.02
    """Setting up one problem of the ideal model and checking its plan. A judgement."""
    milp_solve: float = 1.0
    """One run of a MILP solver. It runs until its proof, so this is only a token charge."""


RATES = WorkRates()
