"""Corridor and plan in, predicted figures out: no solver, no SUMO, no files."""
