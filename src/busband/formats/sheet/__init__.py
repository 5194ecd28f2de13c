"""A spreadsheet with one row for each intersection, as CSV or xlsx.

Reading goes through these modules in turn:

- `workbook.py` and `grid.py` get the filled cells out of the file.
- `rows.py` tells titles, headings and corridor-wide values apart, and finds the further tables.
- `reader.py` reads the corridor-wide values and the table of intersections.
- `further_tables.py` adds turning counts, phases and bus lines, with the help of `signals.py`.

`writer.py` and `template.py` write sheets that read back.
"""
