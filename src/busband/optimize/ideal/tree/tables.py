"""A problem as flat arrays, for the compiled search.

The linear programme has a *variable* for each shift, band start and band width, for B, and for each
direction's delay. A *point* holds a value for each.

The discrete *decisions* are a cycle index for each gate, and a 0/1 *switch* for each stop, left
turn and optional band. A *node* of the tree is an array of three rows: the lowest (LOW) and the
highest (HIGH) value left for each decision, and a flag (ACTIVE) for each signal whose reds the node
already has to respect.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from busband.models.traffic.tables.records import Count, Floats, Index, Record, RecordTable, Seconds

LOW, HIGH, ACTIVE = range(3)
UNLIMITED = 2**30
"""The limit of a cycle index that has none yet."""
ZERO = -1
"""The variable that is always 0. It is the last column of a point."""
NO_SWITCH = 0
"""The decision that stands in for a missing switch. It is always 0."""
CHANGE_COST = 1e-5
"""What a moved stop or a swapped turn costs, to break ties in favour of today's."""


@dataclass(kw_only=True, slots=True)
class GateRow(Record):
    """A gate as the buses of one direction meet it, or as one band does."""

    signal: Index
    """The signal that it belongs to."""
    index: Index
    """The decision that says in which cycle it is passed."""
    move: Index = NO_SWITCH
    """The switch that moves the stop here."""
    turn: Index
    """The switch that swaps the facing left turn."""
    off: Index = NO_SWITCH
    """The switch that gives up the band."""
    shift: Index
    """The variable that shifts its signal."""
    start: Index = ZERO
    """The variable for when the band starts."""
    lag: Index = ZERO
    """The variable for how far the band has fallen behind its fastest pace."""
    width: Index = ZERO
    """The variable for the band's width."""
    opens_s: Seconds
    """When it opens in the start plan, less the least time that it takes to get here."""
    open_for_s: Seconds
    """How long it stays open."""
    move_s: Seconds = 0.0
    """How much later it opens, as a bus sees it, if `move` is on."""
    turn_s: Seconds
    """How much later it opens if `turn` is on."""
    idle_s: Seconds = 0.0
    """What takes the place of `open_for_s` once the band is given up."""
    zone_s: Seconds = 0.0
    """Under a margin, how long after `open_for_s` no bus may arrive."""


@dataclass(kw_only=True, slots=True)
class WayRow(Record):
    """The buses of one direction."""

    first_gate: Index
    """The first of its gates, which follow in travel order."""
    end_gate: Index
    """The gate after its last."""
    first_bus: Index
    """The first of its groups of buses, which follow by rising phase."""
    buses: Count
    """How many such groups it has."""
    entry: Index
    """The variable that shifts its timetable."""
    delay: Index
    """The variable for its mean delay."""


class Tables(NamedTuple):
    cycle_s: float
    constant: float
    """The part of the score that no decision changes."""
    signals: int
    gates: RecordTable[GateRow]
    """The buses' gates of each direction, and then those of the bands."""
    first_band_gate: int
    ways: RecordTable[WayRow]
    phases_s: Floats
    """For each group of buses, its entry phase."""
    shares: Floats
    """For each group of buses, its share of its direction."""

    gain: Floats
    """For each variable, what a unit of it adds to the score."""
    lower: Floats
    upper: Floats
    row_ends: np.ndarray
    """Where each fixed row's terms begin and end. A row says `sum(terms) <= limit`."""
    row_variables: np.ndarray
    row_coefficients: Floats
    row_limits: Floats

    switches: int
    """How many of the decisions are switches. They come first."""
    costs: Floats
    """For each switch: its cost in the score, and then its cost in each budget."""
    budgets: Floats
