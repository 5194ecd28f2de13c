"""The tables that the compiled traffic engine works on.

A link leads to one stop line, from the artery or a side street, and each of its lanes is a queue.
A vehicle's time at a line is when it would have crossed it had it always cruised on the path that
it ends up on, so braking and starting count where they happen. A pair such as `lanes_from` and
`lanes_to` is a range of rows in that table. In each table the fields after `|` change during a run.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from busband.data.values import MAX_BERTHS

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Table = NDArray[np.void]
Row = Any  # of a table

# A plan's `choices` are by direction, by `k`, the signal's place in travel order, and by these.
# Outbound, the columns from CUTS on hold the local times at which a controller's phases change.
OFFSET, SIDE, ORDER, CAR_SPEED, BUS_SPEED, CUTS = range(6)
NONE, FAR, NEAR = -1.0, 0.0, 1.0  # values of SIDE; ORDER is 1 where the opposing left turn flips

SIDE_STREET, FEEDER = -1, -2  # a link's `direction`, off the artery; a feeder brings `join_vph`
FIXED, FREE_RUNNING, COORDINATED = range(3)  # a controller's `control`
ON_CALL, RECALLED, FULL, HELD = range(4)  # a phase's `recall`; HELD ones are the coordinated
# What a vehicle's next event does. A car is LET_GO once it no longer has to look at the light.
ENTER, AT_HEAD, LET_GO, BLOCKED = range(4)
BUS_ARRIVES, BUS_AT_LINE, BUS_BYPASSES, BUS_IN_BAY, BUS_IN_FAR_BAY = range(4, 9)

CAR_ACCEL, CAR_DECEL, CAR_SPACE_M = 2.6, 4.5, 7.5  # SUMO's default car
NEVER = 1e18


class Drivers(NamedTuple):
    """How vehicles are driven. `benchmarks/calibration.py` fits these to SUMO."""

    dawdle: float = 1.026  # free running time over that at the desired speed
    start_loss_s: float = 1.0  # beyond the time lost by steady acceleration
    amber_use: float = 1.0  # share of the time that a cruising car cannot stop in
    headway: float = 0.98  # headway at a stop line over the saturation headway
    keep_lane: float = 0.1  # chance that a car takes a lane at random
    wave_s: float = 0.8  # how long the room that a car leaves takes to pass the next in a queue
    bus_caution_s: float = 0.75  # how much sooner than it must a cruising bus gives up on a green
    bus_start_s: float = 0.5  # a bus's reaction to green
    pass_bus: float = 0.6  # chance, for each other lane, that a car gets ahead of a bus
    swerve_s: float = 6.0  # what each car takes to get round a bus that shuts its lane


def columns(floats: str, ints: str, **arrays: int) -> np.dtype[np.void]:
    kinds = (("f8", floats), ("i4", ints))
    fields = [(name, kind) for kind, names in kinds for name in names.replace("|", "").split()]
    return np.dtype([*fields, *((name, "f8", size) for name, size in arrays.items())], align=True)


SIGNAL = columns("", "controller links_from links_to")
LINK = columns(
    # Its `load` is a factor on the time that its cars need, fitted to SUMO. `k` is 1 for a right
    # side street.
    "length_m base_mps flow_vph load friction_s | speed_mps lost_s",
    "signal direction k lanes_from lanes_to movements_from movements_to | dealt crossed blocked",
)
LANE = columns(
    # `gap_s` is the part of a headway that does not depend on speed.
    # The lane is `free` for its next car, whose event is `due`; one that joins leaves by `clear`.
    # A bus keeps it `shut` until then.
    "length_m gap_s | running_s headway_s braking_s starting_s free due clear last shut",
    # A lane `feeds` the bays and lanes at the stop line. `history` is its place in that table.
    "link feeds storage history | head tail queued entered left waiting",
)
MOVEMENT = columns(
    # The green from `opens` serves cars until `closes`.
    # One that gives way needs a gap of `gap_s`, which the link's load makes `critical_s`.
    # Under actuation, `served_s` adds up its finished greens within the period.
    # On a short link, a turn has a `side`, which a movement that `looks_ahead` to it keeps to.
    "flow_vph amber_s gap_s | critical_s unused_s known opens closes ambers served_s",
    "number link to_link controller on_red lanes_from lanes_to feeders_from feeders_to "
    "services_from services_to foes_from foes_to side looks_ahead",
)
SERVICE = columns("| start_s end_s", "phase calls")  # a movement's green in one of its phases
FOE = columns("", "lane")
CONTROLLER = columns(
    # With priority, a green that ends at `donor_s` has time to spare. `holds` count from then.
    "cycle_s extension_s early_s lockout_s | offset_s zero_s donor_s spare_s",
    "signal control equipped bridges barriers phases_from phases_to rings_from rings_to "
    "| barrier waiting",
    holds=2,
)
GRANT = columns("| time from_s until_s shift_s", "")
PHASE = columns(
    "laps_s amber_s all_red_s min_green_s max_green_s gap_s least_s | start_s split_s",
    # `buses` has a bit for each direction whose buses go in it.
    # It changes places with the `partner` that follows it, where ORDER is 1 at `flip_d`, `flip_k`.
    "ring barrier start_cut end_cut recall partner flip_d flip_k detectors_from detectors_to "
    "buses | called",
)
RING = columns("| since until", "| phase following state")
# A signal as buses meet it, by direction and `k`. `through` is the cars' movement beside theirs.
STOP = columns(
    "length_m base_mps near_m far_m dwell_s lanes detection_m", "berths bay movement through"
)

STREAM = columns("", "link movement cars_from cars_to")  # without a movement, cars are dealt one
VEHICLE = columns(
    # A car turns as the counts of the `part` of the period in which it set out.
    "time pace | ready entered",
    "stream part | stage movement onward later lane behind next_waiting",
)
# A `real` bus holds up the cars; the others are further days of the timetable in the same traffic.
BUS = columns("entry | time unhindered", "direction number day real slot | k")
VISIT = columns(
    "dwell_s midblock_s | delay_s set_out_s crossed_s away_s",
    "passes halts midblock_halts | granted",
)  # by bus and `k`
KERB = columns("| arrived line_free", "", left=MAX_BERTHS)
EVENT = columns("time", "who")
# What a traced run records from row 1 on; `who` in row 0 counts the rows. A car `arrived` when it
# would have reached the line unhindered. An actuated movement's lights alternate: green, amber.
CROSSING = columns("entered arrived left", "who movement lane")
LIGHT = columns("time", "who movement")


class Network(NamedTuple):
    """The corridor at one cycle. A run writes to it, so each thread needs its own."""

    signals: Table
    links: Table
    lanes: Table
    movements: Table
    services: Table
    foes: Table
    controllers: Table
    phases: Table
    rings: Table
    detectors: Ints  # lanes
    history: Floats  # when each lane's last cars left
    stops: Table
    flows_vph: Floats  # this and the next three are those of `Demand`
    shares: Floats
    staying: Floats
    appearing_vph: Floats
    mixed: bool
    bus_accel: float
    bus_decel: float
    bus_space_m: float
    car_space_m: float
    drivers: Drivers


class Sample(NamedTuple):
    """One draw of traffic through the signals `first` to `last`, the same for every plan."""

    first: int
    last: int
    start_s: float
    period_s: float  # cars enter for this long in all, a whole number of cycles
    streams: Table
    vehicles: Table  # the cars, with times local to their stream's signal, and then the buses
    cars: int
    draws: Floats  # uniform numbers, evenly spread, for each link's turns and lane choices
    buses: Table
    visits: Table
    clocked: Ints  # by direction: entries stay put when the first offset moves
    kerbs: Table  # scratch: by day and `k`, the buses ahead
    grants: Table  # scratch: by a bus's `slot` and controller, the last one; empty without priority
    events: Table  # scratch: a heap from row 1 on, whose size is in row 0
    crossings: Table  # empty, unless the run is traced
    lights: Table


def own_copy(tables: Any, copies: dict[int, Any]) -> Any:
    """A network or sample that shares no table with the original. Copies share what theirs did."""
    for array in (x for x in tables if isinstance(x, np.ndarray) and id(x) not in copies):
        copies[id(array)] = array.copy()
    return tables._make(copies.get(id(x), x) for x in tables)
