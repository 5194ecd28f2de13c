"""The compiled check of a minimum band, which also says how far a plan is from having it."""

from busband.models.compiling import compiled, inner
from busband.models.traffic.arrays import CAR_SPEED, Floats, Network, Row
from busband.models.traffic.signals import set_timing
from busband.optimize.traffic.space import Space


@inner
def _green_left(network: Network, movement: Row, time: float, cycle: float) -> float:
    """How long a movement's green lasts from `time`; in red, negative by how long it is over."""
    left = -cycle if movement.controller >= 0 else cycle
    for row in range(movement.services_from, movement.services_to):
        own, service = network.controllers[movement.controller].cycle_s, network.services[row]
        length = service.end_s - service.start_s
        left = max(left, cycle if length >= own - 1e-6 else length - (time - service.start_s) % own)
    return left


@inner
def _band(network: Network, choices: Floats, cycle: float, d: int, first: int, last: int) -> float:
    """The band across signals `first` to `last`; negative by how far it is from existing."""
    best, lag, is_stopped = -cycle, 0.0, False
    for opener in range(first, last + 1):  # a widest band starts as some green does
        lag += network.stops[d, opener].length_m / choices[d, opener, CAR_SPEED]
        movement = network.movements[network.stops[d, opener].through]
        for row in range(movement.services_from, movement.services_to):
            own, is_stopped = network.controllers[movement.controller].cycle_s, True
            for lap in range(round(cycle / own)):
                time, width = network.services[row].start_s + lap * own - lag + 1e-7, cycle
                for k in range(first, last + 1):
                    stop = network.stops[d, k]
                    time += stop.length_m / choices[d, k, CAR_SPEED]
                    through = network.movements[stop.through]
                    width = min(width, _green_left(network, through, time, cycle))
                    if width <= best:
                        break
                best = max(best, width)
    return best if is_stopped else cycle


@compiled
def band_shortfall(network: Network, space: Space, choices: Floats) -> float:
    """How far the two-way band is below the minimum, in seconds."""
    if not space.min_band:
        return 0.0
    set_timing(network, choices, 0, len(network.signals) - 1)
    both, narrower = 0.0, space.cycle_s
    for d in range(2):
        band = 0.0
        for stretch in range(space.band_weights.shape[1]):
            width = _band(network, choices, space.cycle_s, d, stretch, stretch + space.band_links)
            lone = space.alpha > 0 and space.band_weights.shape[1] == 1
            band += space.band_weights[d, stretch] * (width if lone else max(width, 0.0))
        both, narrower = both + band, min(narrower, band)
    if space.alpha:
        both = min(both, narrower / space.alpha)
    return max(space.min_band - both - 1e-5, 0.0)
