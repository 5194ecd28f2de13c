"""The compiled queue of events, a binary heap with the earliest in row 1.

Each vehicle and each actuated controller has at most one event at a time. What the event does
follows from its owner's state, so the queue holds only the time and the owner.
"""

from busband.models.compiling import fused
from busband.models.traffic.tables.records import RecordTable
from busband.models.traffic.tables.vehicles import EventRow

SAME_TIME_S = 1e-6  # Two times that are closer than this differ only by rounding.


@fused
def schedule(events: RecordTable[EventRow], time_s: float, owner: int) -> None:
    """Add an event. It starts in the last row, and rises past every later parent."""
    events[0].rows_used += 1
    row = events[0].rows_used
    while row > 1:
        parent = row >> 1
        if events[parent].time_s <= time_s:
            break
        events[row].time_s = events[parent].time_s
        events[row].owner = events[parent].owner
        row = parent
    events[row].time_s = time_s
    events[row].owner = owner


@fused
def take_next(events: RecordTable[EventRow]) -> tuple[float, int]:
    """Remove the earliest event, and return its time and its owner.

    The last row takes its place, and sinks past every earlier child.
    """
    earliest = events[1].time_s, events[1].owner
    last = events[0].rows_used
    events[0].rows_used = last - 1
    time_s, owner = events[last].time_s, events[last].owner
    row, child = 1, 2
    while child < last:
        # The earlier of the two children. A branch here would be mispredicted half of the time.
        child += events[child + 1].time_s < events[child].time_s
        if events[child].time_s >= time_s:
            break
        events[row].time_s = events[child].time_s
        events[row].owner = events[child].owner
        row, child = child, 2 * child
    events[row].time_s = time_s
    events[row].owner = owner
    return earliest
