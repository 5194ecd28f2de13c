"""A corridor under a plan, fully resolved, and the objectives that judge it."""

from busband.street.street import Approach, Street, travel_order

__all__ = ["Approach", "Street", "travel_order"]
