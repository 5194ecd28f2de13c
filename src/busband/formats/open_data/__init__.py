"""A corridor out of a GTFS feed and an OpenStreetMap extract.

`choices.py` checks the flags, and `reader.py` does the rest with these:

- `service.py` finds the part of the route each way, and the buses that drive it.
- `sites.py` pairs the signals of the two directions, and `borrowed.py` finds their timing.
- `buses.py` places the stops and writes the timetable.
- `listing.py` suggests parts of routes to a user who has not chosen one.
"""
