"""GTFS feeds: their tables, their calendar, and the trips of some routes."""
