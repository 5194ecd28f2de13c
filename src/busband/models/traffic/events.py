"""The compiled queue of events, earliest first. Each belongs to a vehicle or a controller."""

from busband.models.compiling import fused
from busband.models.traffic.arrays import Table


@fused
def schedule(events: Table, time: float, who: int) -> None:
    events[0].who += 1
    place = events[0].who
    while place > 1 and events[place >> 1].time > time:
        events[place].time, events[place].who = events[place >> 1].time, events[place >> 1].who
        place >>= 1
    events[place].time, events[place].who = time, who


@fused
def take_next(events: Table) -> tuple[float, int]:
    first = events[1].time, events[1].who
    size = events[0].who
    time, who = events[size].time, events[size].who
    events[0].who, place, child = size - 1, 1, 2
    while child < size:
        child += events[child + 1].time < events[child].time
        if events[child].time >= time:
            break
        events[place].time, events[place].who = events[child].time, events[child].who
        place, child = child, 2 * child
    events[place].time, events[place].who = time, who
    return first
