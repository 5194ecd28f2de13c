"""A corridor under a plan, fully resolved, and the objectives that judge it."""

from busband.street.approach import Approach, travel_order
from busband.street.street import Street

__all__ = ["Approach", "Street", "travel_order"]
