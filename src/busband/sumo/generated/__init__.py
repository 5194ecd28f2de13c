"""The network, signals and demand that busband builds for a corridor.

`roads` and `junctions` lay the street out, and `network` has netconvert build it. `programs` gives
it lights, `cars`, `buses` and `probes` give it vehicles, and `plan_setup` puts these together.
"""
