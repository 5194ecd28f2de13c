"""OpenStreetMap extracts: the roads near a route, the way that it takes, and its signals."""
