"""Running a plan in SUMO, on a generated network or the user's own, and measuring it.

`replay` is the entry. `meter` makes the runs, `cars` and `buses` read their delays, and `checks`
makes sure that SUMO ran the plan.
"""
