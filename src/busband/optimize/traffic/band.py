"""The compiled check of a minimum band, which also says how far a plan is from having it."""

from busband.models.compiling import compiled, inner
from busband.models.traffic.arrays import CAR_SPEED, LENGTH, OFFSET, ORDER, Arterial, Floats
from busband.optimize.traffic.space import Space


@inner
def _band(arterial: Arterial, choices: Floats, d: int, first: int, last: int) -> float:
    """The band across signals `first` to `last`; negative by how far it is from existing."""
    cycle, best, lag = arterial.cycle_s, -arterial.cycle_s, 0.0
    for opener in range(first, last + 1):  # a widest band starts as some green does
        lag += arterial.links[d, opener, LENGTH] / choices[d, opener, CAR_SPEED]
        for window in range(arterial.greens.shape[3]):
            time = arterial.greens[d, opener, int(choices[d, opener, ORDER]), window, 0]
            time += choices[d, opener, OFFSET] - lag + 1e-7
            width = cycle
            for k in range(first, last + 1):
                time += arterial.links[d, k, LENGTH] / choices[d, k, CAR_SPEED]
                greens, left = arterial.greens[d, k, int(choices[d, k, ORDER])], -cycle
                for other in range(len(greens)):
                    length = greens[other, 1] - greens[other, 0]
                    into = (time - choices[d, k, OFFSET] - greens[other, 0]) % cycle
                    left = max(left, cycle if length >= cycle - 1e-6 else length - into)
                width = min(width, left)
                if width <= best:
                    break
            best = max(best, width)
    return best


@compiled
def band_shortfall(arterial: Arterial, space: Space, choices: Floats) -> float:
    """How far the two-way band is below the minimum, in seconds."""
    if not space.min_band:
        return 0.0
    both, narrower = 0.0, arterial.cycle_s
    for d in range(2):
        band = 0.0
        for stretch in range(space.band_weights.shape[1]):
            width = _band(arterial, choices, d, stretch, stretch + space.band_links)
            lone = space.alpha > 0 and space.band_weights.shape[1] == 1
            band += space.band_weights[d, stretch] * (width if lone else max(width, 0.0))
        both, narrower = both + band, min(narrower, band)
    if space.alpha:
        both = min(both, narrower / space.alpha)
    return max(space.min_band - both - 1e-5, 0.0)
