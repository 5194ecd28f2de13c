"""Corridor and plan in, measured figures out. Never imports `models` or `optimize`."""
