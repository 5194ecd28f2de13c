"""All that knows SUMO. It never imports `models` or `optimize`, so it stays a separate witness."""
