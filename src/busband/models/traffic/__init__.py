"""The model for real streets: sampled buses that brake and dwell, and platoons of cars."""

from busband.models.traffic.prediction import predict

__all__ = ["predict"]
