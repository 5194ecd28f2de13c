"""The settings of signal priority for buses. `docs/priority.md` describes the rule."""

from typing import Annotated

from pydantic import Field

from busband.data.schema import Frozen, Number

Grant = Annotated[Number, Field(ge=0, le=60)]


class Priority(Frozen):
    """Without `detection_m`, a bus is detected as far out as an extension can help it."""

    extension_s: Grant = 10.0
    early_green_s: Grant = 10.0
    detection_m: Annotated[Number, Field(ge=5, le=1000)] | None = None
    lockout_s: Annotated[Number, Field(ge=0, le=3600)] = 120.0
