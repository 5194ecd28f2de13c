"""The seeded search that minimises bus and car delay under the traffic model."""

from busband.optimize.traffic.driver import optimize

__all__ = ["optimize"]
