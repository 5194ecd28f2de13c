"""Lengths and speeds as the user wants to read them.

All values inside busband are in metres and seconds. Whatever shows one to the user, in a table, a
figure or a message, formats it here. `units.py` goes the other way, and reads what users write.
"""

from dataclasses import dataclass
from typing import Any, Literal

from busband.data.units import UNITS, split_unit

UnitSystem = Literal["metric", "us"]

# How the units that are the same in both systems are printed, by the ending of a key.
_SYMBOLS = {"s": "s", "vph": "veh/h", "vphpl": "veh/h a lane", "mps2": "m/s²"}


@dataclass(frozen=True)
class DisplayUnits:
    """Metres and km/h, or feet and mph. Make one with `DisplayUnits(corridor.units)`."""

    system: UnitSystem

    @property
    def length_unit(self) -> str:
        return "ft" if self.system == "us" else "m"

    @property
    def speed_unit(self) -> str:
        return "mph" if self.system == "us" else "km/h"

    def length_value(self, metres: Any) -> Any:
        """A length, or an array of lengths, as a number in `length_unit`."""
        return metres / UNITS[self.length_unit].factor

    def speed_value(self, mps: Any) -> Any:
        """A speed, or an array of speeds, as a number in `speed_unit`."""
        return mps / UNITS[self.speed_unit].factor

    def length(self, metres: float) -> str:
        """A length with its unit, such as "1,312 ft"."""
        return f"{self.length_value(metres):,.0f} {self.length_unit}"

    def speed(self, mps: float) -> str:
        """A speed with its unit, such as "31 mph"."""
        return f"{self.speed_value(mps):.0f} {self.speed_unit}"

    def speed_range(self, low_mps: float, high_mps: float) -> str:
        """Such as "32 to 40 km/h", or one speed if both ends round to it."""
        if self.speed(low_mps) == self.speed(high_mps):
            return self.speed(high_mps)
        return f"{self.speed_value(low_mps):.0f} to {self.speed(high_mps)}"

    def value_of_key(self, key: str, value: float) -> str:
        """The value of a corridor key with its unit, which the ending of the key tells."""
        _, unit = split_unit(key)
        if unit == "m":
            return self.length(value)
        if unit == "mps":
            return self.speed(value)
        return f"{value:g} {_SYMBOLS[unit]}" if unit in _SYMBOLS else f"{value:g}"
