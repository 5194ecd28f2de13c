"""What is done to a plan once the traffic search has found it."""

from collections.abc import Sequence

from busband.data.corridor import Corridor
from busband.data.plan import Plan, SolverRecord
from busband.data.settings import Settings
from busband.models.traffic import predict
from busband.models.traffic.stop_moves import AFTER, move_gains
from busband.optimize.levers import Spot
from busband.optimize.stopping import INTERRUPTED
from busband.street import Street
from busband.street.move_gain import MoveGain, mean_gain

# The search and the prediction draw different cars, so a plan on the ceiling is predicted up to
# this far above it.
CEILING_TOLERANCE = 1.02


def without_needless_moves(
    corridors: Sequence[Corridor], settings: Settings, plans: list[Plan], weights: Sequence[float]
) -> list[Plan]:
    """The plans, with every stop back where it is today unless its move earns enough.

    There is a corridor, a plan and a weight for each period of a day, and all share their stops.
    """
    while True:
        by_period = [
            move_gains(Street.of(corridor, plan), settings)
            for corridor, plan in zip(corridors, plans, strict=True)
        ]
        gains = [mean_gain(one_move, weights) for one_move in zip(*by_period, strict=True)]
        undone = _moves_to_undo(gains)
        if not undone:
            return plans
        kept = [spot for spot in plans[0].moves(corridors[0]) if spot not in undone]
        plans = [
            plan.with_moves(corridor, kept) for corridor, plan in zip(corridors, plans, strict=True)
        ]


def _moves_to_undo(gains: Sequence[MoveGain]) -> list[Spot]:
    """Of needless moves that are near each other only the worst goes, since the rest may then earn
    their keep."""
    undone: list[Spot] = []
    for gain in sorted(gains, key=lambda gain: gain.objective_s):
        is_near_another = any(
            direction == gain.direction and abs(signal - gain.signal) <= AFTER
            for direction, signal in undone
        )
        if not gain.is_worthwhile and not is_near_another:
            undone.append((gain.direction, gain.signal))
    return undone


def with_notes(
    corridor: Corridor,
    settings: Settings,
    plan: Plan,
    interrupted: bool,
    failures: Sequence[str] = (),
) -> Plan:
    """The plan, with a note on each way in which it is not what was asked for."""
    unmet = list(failures)
    if interrupted:
        unmet.append(INTERRUPTED)
    if settings.max_car_delay:
        ceiling_s = settings.max_car_delay
        reached_s = predict(Street.of(corridor, plan), settings).figures.mean_car_delay_s or 0.0
        if reached_s > CEILING_TOLERANCE * ceiling_s:
            unmet.append(
                f"The ceiling on car delay is not kept: no plan was found within {ceiling_s:g} s; "
                f"the nearest gives {reached_s:.0f} s."
            )
    earlier = plan.solver.notes if plan.solver else ()
    record = SolverRecord(status="feasible", notes=(*earlier, *unmet), unmet=tuple(unmet))
    return plan.replace(solver=record)
