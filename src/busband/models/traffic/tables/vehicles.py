"""The records of the traffic: cars, buses, their events, and what a traced run writes down.

The engine keeps no positions. A vehicle is described by its *line time*: when it would cross the
next stop line if it had always cruised along the path that it ends up on. Braking and starting
thus count as a delay at the place that causes them, though the vehicle spreads them out.
"""

from dataclasses import dataclass
from typing import Annotated

from busband.data.values import MAX_BERTHS
from busband.models.traffic.tables.records import (
    SET_BY_RUN,
    Code,
    Count,
    Factor,
    Flag,
    Floats,
    Index,
    LocalTime,
    MetresPerSecond,
    Record,
    Seconds,
    Time,
)

TimeByBerth = Annotated[Floats, "seconds on the corridor clock, by berth", f"({MAX_BERTHS},)f8"]
StopSide = Annotated[float, "NO_STOP, FAR or NEAR", "f8"]

# A vehicle's `stage` says what its next event does. These two are for cars and buses alike.
ENTERS = 0  # It appears on the street.
AT_HEAD = 1  # It is first in its lane. A car still has to look at the light.
# These are for cars.
MAY_GO = 2  # It is first in its lane, and the light lets it go.
BLOCKED = 3  # It waits for room in the lane ahead.
# These are for buses, in the order in which they come at one signal.
BUS_SETS_OUT = 4  # It starts along the link to its next signal.
BUS_ARRIVES = 5  # It asks for priority, and in mixed traffic takes its place among the cars.
BUS_IN_NEAR_BAY = 6  # It has dwelt in a bay before the line, and looks for a gap.
BUS_AT_LINE = 7  # Only the light is still in its way.
BUS_IN_FAR_BAY = 8  # It has dwelt in a bay beyond the line, and looks for a gap.
BUS_FINISHED = 9  # It has passed the last signal of the sample, and has no more events.

# What a car's `next_movement` may be instead of a row of `movements`.
UNDECIDED, LEAVES = -2, -1


@dataclass(kw_only=True, slots=True)
class StreamRow(Record):
    """The cars that enter the street at one place. They are in the order of their times."""

    link: Index
    """The link on which they appear."""
    movement: Index
    """The movement that they all make; NO_ROW if each is dealt one of the link's."""
    cars_from: Index
    """Its first row in `vehicles`."""
    cars_to: Index
    """The end of those rows."""


@dataclass(kw_only=True, slots=True)
class VehicleRow(Record):
    """A car, or the part of a bus that stands in lanes and waits for lights."""

    stream: Index
    """A car's stream."""
    enters_s: LocalTime
    """When a car enters, counted from the offset of its stream's signal."""
    part: Index
    """The part of the period in which a car enters. It turns by the counts of that part."""
    pace: Factor
    """A car's running time over the average car's."""

    stage: Code = SET_BY_RUN
    """What its next event does."""
    movement: Index = SET_BY_RUN
    """Its movement at the end of the link that it is on."""
    next_movement: Index = SET_BY_RUN
    """A car's movement at the signal after that, or UNDECIDED, or LEAVES."""
    movement_after_next: Index = SET_BY_RUN
    """The same one signal further, for a car that has to line up for it."""
    lane: Index = SET_BY_RUN
    """The lane that it is in. A bus that keeps clear of the cars has NO_ROW."""
    behind: Index = SET_BY_RUN
    """The vehicle behind it in that lane, or NO_ROW."""
    next_waiting: Index = SET_BY_RUN
    """The next vehicle that waits for the same controller, or for room in the same lane."""
    entered_link_s: Time = SET_BY_RUN
    """When a car entered its link."""
    ready_s: Time = SET_BY_RUN
    """When a car would reach the end of its lane if nothing were in its way."""


@dataclass(kw_only=True, slots=True)
class BusRow(Record):
    """One trip of one bus. Bus number `n` is row `car_count + n` of `vehicles`.

    One day has too few buses for a steady mean, so many days of the timetable drive through the
    same cars. Only one day's buses are *real* and hold up the cars. The others are *shadow buses*:
    cars and lights hold them up, but they hold up only the buses of their own day.
    """

    direction: Index
    """OUTBOUND or INBOUND."""
    number: Index
    """Its place in that direction's timetable."""
    day: Index
    """Its row in `kerbs`. Each day of each direction has one."""
    is_real: Flag
    """Whether it holds up cars, and whether they see its grants of priority."""
    grant_group: Index
    """Its row in `grants`, shared by the buses that it competes with. Real buses have row 0."""
    entry_s: Time
    """When it enters the street, before any shift by its first signal's offset."""

    place: Index = SET_BY_RUN
    """The signal that it is at or is driving to, in travel order."""
    speed_mps: MetresPerSecond = SET_BY_RUN
    """Its cruising speed on this link under the plan."""
    stop_side: StopSide = SET_BY_RUN
    """Where it halts at this signal under the plan; NO_STOP also if its line skips the stop."""
    line_s: Time = SET_BY_RUN
    """Its line time, which each hindrance pushes later. Once it has crossed the line, this is
    the time from which the next link counts, and includes any far-side stop."""
    unhindered_s: Time = SET_BY_RUN
    """What `line_s` would end up as with only driving and dwelling. Delay counts from this."""
    cars_follow_from_s: Time = SET_BY_RUN
    """In mixed traffic, cars that cross the last stop line after this time start behind it."""


@dataclass(kw_only=True, slots=True)
class VisitRow(Record):
    """One bus at one signal, with the link that leads there. It is found by bus and place."""

    passes: Flag
    """Whether its line goes through this signal, and does not bypass it."""
    dwell_s: Seconds
    """Its dwell at the signal's stop, on whichever side; 0 if it does not halt."""
    midblock_halts: Count
    """How many mid-block stops it halts at on the link."""
    midblock_dwell_s: Seconds
    """The sum of its dwells at those."""

    delay_s: Seconds = SET_BY_RUN
    """What it lost on the link and at the signal. This is a result of the run."""
    was_granted: Flag = SET_BY_RUN
    """Whether its request for priority led to a new grant."""
    set_out_s: Time = SET_BY_RUN
    """The time from which its drive along the link counted."""
    crossed_s: Time = SET_BY_RUN
    """Its line time as it crossed the stop line."""
    away_s: Time = SET_BY_RUN
    """The same with any far-side stop added, which is when it sets out for the next signal."""


@dataclass(kw_only=True, slots=True)
class KerbRow(Record):
    """What the earlier buses of one day have left behind at one signal, by day and place."""

    last_arrival_s: Time = SET_BY_RUN
    """The line time with which the last of them set out. No bus overtakes it."""
    line_free_s: Time = SET_BY_RUN
    """When the next bus may cross the stop line behind them."""
    departures_s: TimeByBerth = SET_BY_RUN
    """When the last few of them left the stop, the latest first."""


@dataclass(kw_only=True, slots=True)
class EventRow(Record):
    """An entry of the event queue. Row 0 is no event, and only counts the rows after it."""

    time_s: Time = SET_BY_RUN
    """When the event happens."""
    owner: Index = SET_BY_RUN
    """A row of `vehicles`, or if negative `-1 - row` of `controllers`."""
    rows_used: Count = SET_BY_RUN
    """In row 0, the number of events."""


@dataclass(kw_only=True, slots=True)
class CrossingRow(Record):
    """A car that crossed a stop line in a traced run. Row 0 only counts the rows after it."""

    vehicle: Index = SET_BY_RUN
    """The car."""
    movement: Index = SET_BY_RUN
    """The movement that it made."""
    lane: Index = SET_BY_RUN
    """The lane that it left."""
    entered_s: Time = SET_BY_RUN
    """When it entered the link."""
    arrived_s: Time = SET_BY_RUN
    """When it would have reached the line unhindered."""
    left_s: Time = SET_BY_RUN
    """When it crossed the line."""
    rows_used: Count = SET_BY_RUN
    """In row 0, the number of crossings."""


@dataclass(kw_only=True, slots=True)
class LightChangeRow(Record):
    """A change of an actuated light in a traced run. Row 0 only counts the rows after it."""

    movement: Index = SET_BY_RUN
    """The movement. Its changes alternate between the start of green and the start of amber."""
    time_s: Time = SET_BY_RUN
    """When the light changed."""
    rows_used: Count = SET_BY_RUN
    """In row 0, the number of changes."""
