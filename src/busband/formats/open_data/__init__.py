"""A corridor out of a GTFS feed and an OpenStreetMap extract."""
