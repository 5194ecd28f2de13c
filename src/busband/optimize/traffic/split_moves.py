"""The compiled changes to a controller's splits, within its limits.

A *cut* is a local time at which phases change; see `street.splits`.
"""

from dataclasses import dataclass

from busband.models.compiling import compiled, inner
from busband.models.traffic.tables.choices import CUTS, OUTBOUND
from busband.models.traffic.tables.records import Count, Floats, Index, Record, RecordTable, Seconds

SLACK_S = 1e-6  # A limit may be broken by this much, which is only rounding.


@dataclass(kw_only=True, slots=True)
class FreeSplitsRow(Record):
    """A controller whose splits the search may change."""

    signal: Index
    """The signal under which the plan's choices hold its cuts."""
    cuts: Count
    """How many cuts it has."""
    anchor: Index
    """The cut that its offset is measured to."""
    limits_from: Index
    """Its first row in the space's `split_limits`."""
    limits_to: Index
    """The end of those rows."""


@dataclass(kw_only=True, slots=True)
class SplitLimitRow(Record):
    """A range for the time from one cut to another, such as the split of a phase."""

    start_cut: Index
    """The cut from which the time counts."""
    end_cut: Index
    """The cut at which it ends."""
    wrap_s: Seconds
    """The whole cycles to add to the time between them, if it runs over the cycle's end."""
    least_s: Seconds
    """The shortest time that is allowed."""
    most_s: Seconds
    """The longest, which may be infinite."""


@compiled
def push_cut(
    limits: RecordTable[SplitLimitRow], free: FreeSplitsRow, choices: Floats, cut: int, to_s: float
) -> float:
    """Move a cut, and push along those that the limits tie to it.

    All cuts then move back together, so that the anchor keeps its local time. The result is how
    far the anchor had moved.
    """
    cuts_s = choices[OUTBOUND, free.signal, CUTS:]
    anchor_s, pushes_later = cuts_s[free.anchor], to_s > cuts_s[cut]
    cuts_s[cut] = to_s
    for _ in range(free.cuts):  # Each pass settles at least one more cut.
        for row in range(free.limits_from, free.limits_to):
            _restore(limits[row], cuts_s, pushes_later)
    anchor_shift_s = cuts_s[free.anchor] - anchor_s
    for other in range(free.cuts):
        cuts_s[other] -= anchor_shift_s
    return anchor_shift_s


@inner
def _restore(limit: SplitLimitRow, cuts_s: Floats, pushes_later: bool) -> None:
    """Mend a broken limit. Cuts give way only in the direction of the push, so pushing ends."""
    length_s = cuts_s[limit.end_cut] - cuts_s[limit.start_cut] + limit.wrap_s
    lacking_s = max(limit.least_s - length_s, 0.0) + min(limit.most_s - length_s, 0.0)
    if abs(lacking_s) > SLACK_S:
        if (lacking_s > 0) == pushes_later:
            cuts_s[limit.end_cut] += lacking_s
        else:
            cuts_s[limit.start_cut] -= lacking_s
