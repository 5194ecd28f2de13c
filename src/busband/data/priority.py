"""The settings of signal priority for buses. `docs/priority.md` describes the rule."""

from typing import Annotated

from pydantic import Field

from busband.data.schema import Frozen, Number

GrantLength = Annotated[Number, Field(ge=0, le=60)]


class Priority(Frozen):
    """How much time a signal may give a bus, and how often."""

    extension_s: GrantLength = 10.0
    """The longest that a green is held for a bus."""

    early_green_s: GrantLength = 10.0
    """The most that a green starts early for a bus."""

    detection_m: Annotated[Number, Field(ge=5, le=1000)] | None = None
    """How far before the stop line a bus is detected. By default, as far out as an extension can
    help it."""

    lockout_s: Annotated[Number, Field(ge=0, le=3600)] = 120.0
    """The time after a grant in which the signal gives no other."""
