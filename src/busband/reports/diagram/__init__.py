"""The time-space diagram.

`shapes.py` says what a diagram is, and `drawing.py` draws one. Its shapes come from one of two
sources: sampled traffic (`of_traffic.py`), or a study's bands and timetabled buses (`of_bands.py`).
`charts.py` lays diagrams out as figures, and `viewer.py` hands them to the study's page.
"""
