"""A spreadsheet with one row for each intersection, as CSV or xlsx."""
