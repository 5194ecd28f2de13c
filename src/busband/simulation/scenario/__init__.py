"""Replays on the user's own SUMO network and demand. See `docs/sumo-scenarios.md`."""

from busband.simulation.scenario.coordinator import coordinate_scenario
from busband.simulation.scenario.replay import has_demand, replay_scenario

__all__ = ["coordinate_scenario", "has_demand", "replay_scenario"]
