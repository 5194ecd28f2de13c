"""For how long, and at what time of day, the traffic of a sample runs."""

from typing import NamedTuple

from busband.data.schema import DIRECTIONS
from busband.street import Street


class Periods(NamedTuple):
    """The stretches of time in which cars enter. A pause as long follows each, to clear queues."""

    length_s: float
    """The length of each, which is a whole number of cycles."""
    number: int = 1

    @classmethod
    def of(cls, street: Street, number: int = 1) -> "Periods":
        """Periods that are as long as the corridor's `period_s`."""
        return cls(whole_cycles_s(street, street.corridor.period_s), number)


def whole_cycles_s(street: Street, seconds: float, least: int = 3) -> float:
    """A time rounded to whole cycles, of which it has at least `least`."""
    return max(round(seconds / street.cycle_s), least) * float(street.cycle_s)


def service_start_s(street: Street) -> float:
    """The time of the first bus, to the nearest cycle; midnight if there is none."""
    entries_s = (entry for direction in DIRECTIONS for entry in street.entries_s(direction))
    return whole_cycles_s(street, min(entries_s, default=0.0), least=0)


def sample_start_s(street: Street) -> float:
    """When a sample starts. The time of day matters only where unrelated cycles drift apart."""
    return 0.0 if street.has_common_cycle else service_start_s(street)
