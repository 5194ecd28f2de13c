"""Corridors, plans, settings and figures as they are on disk, and the errors that users see."""
