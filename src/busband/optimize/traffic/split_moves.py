"""The compiled changes to a controller's splits, within its limits."""

from busband.models.compiling import compiled, inner
from busband.models.traffic.arrays import CUTS, Floats, Row, Table

SLACK_S = 1e-6


@compiled
def push_cut(limits: Table, timing: Row, choices: Floats, cut: int, to_s: float) -> float:
    """Move a cut, and with it those that the limits tie to it.

    The anchor stays at its local time; the result is how far it would have moved.
    """
    cuts = choices[0, timing.signal, CUTS:]
    anchor_s, later = cuts[timing.anchor], to_s > cuts[cut]
    cuts[cut] = to_s
    for _ in range(timing.cuts):
        for row in range(timing.limits_from, timing.limits_to):
            _restore(limits[row], cuts, later)
    shift = cuts[timing.anchor] - anchor_s
    for other in range(timing.cuts):
        cuts[other] -= shift
    return shift


@inner
def _restore(limit: Row, cuts: Floats, later: bool) -> None:
    """Cuts only ever give way in one direction, so this comes to an end."""
    length = cuts[limit.end] - cuts[limit.start] + limit.laps_s
    lacking = max(limit.least_s - length, 0.0) + min(limit.most_s - length, 0.0)
    if abs(lacking) > SLACK_S:
        if (lacking > 0) == later:
            cuts[limit.end] += lacking
        else:
            cuts[limit.start] -= lacking
