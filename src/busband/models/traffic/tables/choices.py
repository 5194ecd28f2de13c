"""A plan as an array of floats, which is the form that the engine runs and the search changes.

`choices[direction, place, column]` holds one decision:

- `direction` is OUTBOUND or INBOUND.
- `place` counts the signals in the order in which that direction meets them. So outbound it is
  the signal's index, and inbound it is that index counted from the other end.
- `column` is one of the constants below.
"""

OUTBOUND, INBOUND = 0, 1

OFFSET = 0
"""The signal's offset in seconds. Both directions hold the same value."""
SIDE = 1
"""Where the bus stop is: NO_STOP, FAR or NEAR."""
ORDER = 2
"""1 where the left turn that faces this direction changes between leading and lagging, else 0."""
CAR_SPEED = 3
"""The cars' speed on the link that leads to the signal, in metres a second."""
BUS_SPEED = 4
"""The same for buses."""
CUTS = 5
"""From this column on, outbound only: the *cuts*, which are the local times at which the
signal's phases change, in the order of `street.splits.PhaseChanges`."""

# The values of SIDE. `FAR + NEAR - side` is the other side of the junction.
NO_STOP, FAR, NEAR = -1.0, 0.0, 1.0
