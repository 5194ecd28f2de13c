"""Running a plan in SUMO, on a generated network or the user's own, and measuring it."""
