"""The network, signals and demand that busband builds for a corridor."""
