"""Corridor in, plan out."""
