"""Times of day, and windows of time on a repeating cycle."""

import re
from collections.abc import Iterable

Window = tuple[float, float]
Windows = tuple[Window, ...]
EPSILON_S = 1e-6
DAY_S = 86_400

_TIME = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*(?:([ap])\.?m\.?)?", re.I)


def seconds_of(time: str) -> float:
    """Seconds since midnight of "7:12", "07:12:30" or "7:12 pm". Hours may run to 47.

    Later days count as in SUMO: "2:07:12:30" is two days after that time.
    """
    if later := re.fullmatch(r"(\d{1,4}):(\d\d:\d\d:[\d.]+)", time.strip()):
        return int(later[1]) * DAY_S + seconds_of(later[2])
    match = _TIME.fullmatch(time.strip())
    if not match or int(match[1]) > (12 if match[4] else 47):
        raise ValueError(f"{time!r} is not a time of day such as '07:12' or '07:12:30'")
    hours = int(match[1])
    if match[4]:
        hours = hours % 12 + 12 * (match[4].lower() == "p")
    return hours * 3600 + int(match[2]) * 60 + float(match[3] or 0)


def time_of(seconds: float) -> str:
    """The inverse of `seconds_of`, without seconds where they are zero."""
    if round(seconds, 3) >= 2 * DAY_S:
        days, rest = divmod(round(seconds, 3), DAY_S)
        return f"{int(days)}:{time_of(rest)}" + ":00" * (rest % 60 == 0)
    minutes, rest = divmod(round(seconds, 3), 60)
    tail = f":{rest:06.3f}".rstrip("0").rstrip(".") if rest else ""
    return f"{int(minutes // 60):02d}:{int(minutes % 60):02d}{tail}"


def merge(windows: Iterable[Window], cycle_s: float) -> Windows:
    """Sorted, disjoint windows that start within the cycle; the last may end beyond it.

    A window whose end is before its start wraps. A whole cycle is `((0, cycle_s),)`.
    """
    spans = sorted((wrap(a, cycle_s), b - a if b >= a else b - a + cycle_s) for a, b in windows)
    merged: list[Window] = []
    for start, length in spans:
        if merged and start <= merged[-1][1] + EPSILON_S:
            merged[-1] = (merged[-1][0], max(merged[-1][1], start + length))
        elif length > EPSILON_S:
            merged.append((start, start + length))
    while len(merged) > 1 and merged[-1][1] + EPSILON_S >= merged[0][0] + cycle_s:
        first = merged.pop(0)
        merged[-1] = (merged[-1][0], max(merged[-1][1], first[1] + cycle_s))
    return ((0.0, cycle_s),) if is_whole(tuple(merged), cycle_s) else tuple(merged)


def as_written(windows: Windows, cycle_s: float) -> Windows:
    """For the corridor file: a window that runs over the end of the cycle ends before it starts."""
    ends = ((a, b - cycle_s if b > cycle_s + EPSILON_S else min(b, cycle_s)) for a, b in windows)
    return tuple((round(a, 6), min(round(b, 6), cycle_s)) for a, b in ends)


def wrap(time_s: float, cycle_s: float) -> float:
    """`time_s` within [0, cycle_s), safe from rounding at the seam."""
    phase = time_s % cycle_s
    return 0.0 if cycle_s - phase < 1e-9 else phase


def is_whole(windows: Windows, cycle_s: float) -> bool:
    return any(end - start >= cycle_s - EPSILON_S for start, end in windows)


def shift(windows: Windows, by_s: float, cycle_s: float) -> Windows:
    return merge(((start + by_s, end + by_s) for start, end in windows), cycle_s)


def complement(windows: Windows, cycle_s: float) -> Windows:
    """The rest of the cycle, given merged `windows`."""
    if not windows:
        return ((0.0, cycle_s),)
    starts = [start for start, _ in windows[1:]] + [windows[0][0] + cycle_s]
    return merge(((end, start) for (_, end), start in zip(windows, starts, strict=True)), cycle_s)


def intersect(first: Windows, second: Windows, cycle_s: float) -> Windows:
    """The times in both sets of merged windows."""
    return complement(
        merge(complement(first, cycle_s) + complement(second, cycle_s), cycle_s), cycle_s
    )


def widest(windows: Windows) -> Window:
    """The longest window, or an empty one."""
    return max(windows, key=lambda window: window[1] - window[0], default=(0.0, 0.0))


def total(windows: Windows) -> float:
    return sum(end - start for start, end in windows)
