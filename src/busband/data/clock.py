"""Times of day, and windows of time on a repeating cycle.

A window is a start and an end in seconds. Windows are "merged" when they are sorted, do not touch,
and start within the cycle; the last may end after the cycle does. Most functions here expect that.
"""

import re
from collections.abc import Iterable

Window = tuple[float, float]
Windows = tuple[Window, ...]

EPSILON_S = 1e-6  # Times closer than this differ only by floating-point rounding.
DAY_S = 86_400
LAST_HOUR = 47  # Timetables run past midnight, so "25:10" is 01:10 on the next day.

_TIME_OF_DAY = re.compile(
    r"(?P<hours>\d{1,2}):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:\.\d+)?))?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?",
    re.IGNORECASE,
)
_TIME_ON_A_LATER_DAY = re.compile(r"(?P<days>\d{1,4}):(?P<time>\d\d:\d\d:[\d.]+)")


def seconds_of(time: str) -> float:
    """The seconds since midnight of "7:12", "07:12:30" or "7:12 pm". Hours may run to 47.

    Later days are written as in SUMO: "2:07:12:30" is two days after "07:12:30".
    """
    if later := _TIME_ON_A_LATER_DAY.fullmatch(time.strip()):
        return int(later["days"]) * DAY_S + seconds_of(later["time"])
    match = _TIME_OF_DAY.fullmatch(time.strip())
    if not match or int(match["hours"]) > (12 if match["half"] else LAST_HOUR):
        raise ValueError(f"{time!r} is not a time of day such as '07:12' or '07:12:30'")
    hours = int(match["hours"])
    if match["half"]:
        hours %= 12
        if match["half"].lower() == "p":
            hours += 12
    return hours * 3600 + int(match["minutes"]) * 60 + float(match["seconds"] or 0)


def time_of(seconds: float) -> str:
    """The time of day that `seconds_of` reads back, to a millisecond."""
    seconds = round(seconds, 3)
    if seconds >= 2 * DAY_S:
        days, within_day_s = divmod(seconds, DAY_S)
        text = f"{int(days)}:{time_of(within_day_s)}"
        # With days in front, the seconds have to be written, or the days would read as hours.
        return f"{text}:00" if within_day_s % 60 == 0 else text
    minutes, rest_s = divmod(seconds, 60)
    text = f"{int(minutes // 60):02d}:{int(minutes % 60):02d}"
    if rest_s:
        text += f":{rest_s:06.3f}".rstrip("0").rstrip(".")
    return text


def merge(windows: Iterable[Window], cycle_s: float) -> Windows:
    """The same times as merged windows. A whole cycle is `((0, cycle_s),)`.

    A window that ends before it starts is taken to run over the end of the cycle.
    """
    starts_and_lengths = []
    for start, end in windows:
        length = end - start if end >= start else end - start + cycle_s
        starts_and_lengths.append((wrap(start, cycle_s), length))

    merged: list[Window] = []
    for start, length in sorted(starts_and_lengths):
        if merged and start <= merged[-1][1] + EPSILON_S:
            last_start, last_end = merged[-1]
            merged[-1] = (last_start, max(last_end, start + length))
        elif length > EPSILON_S:
            merged.append((start, start + length))

    # The last window may reach into the first ones of the next cycle.
    while len(merged) > 1 and merged[-1][1] + EPSILON_S >= merged[0][0] + cycle_s:
        _, first_end = merged.pop(0)
        last_start, last_end = merged[-1]
        merged[-1] = (last_start, max(last_end, first_end + cycle_s))

    if is_whole(tuple(merged), cycle_s):
        return ((0.0, cycle_s),)
    return tuple(merged)


def as_written(windows: Windows, cycle_s: float) -> Windows:
    """Merged windows as a corridor file has them, with every time within the cycle.

    A window that runs over the end of the cycle then ends before it starts.
    """
    written = []
    for start, end in windows:
        if end > cycle_s + EPSILON_S:
            end -= cycle_s
        written.append((round(start, 6), min(round(end, 6), cycle_s)))
    return tuple(written)


def wrap(time_s: float, cycle_s: float) -> float:
    """The time within [0, cycle_s). One that falls a rounding error short of the cycle is 0."""
    within_s = time_s % cycle_s
    return 0.0 if cycle_s - within_s < 1e-9 else within_s


def is_whole(windows: Windows, cycle_s: float) -> bool:
    """Whether merged windows cover the whole cycle."""
    return any(end - start >= cycle_s - EPSILON_S for start, end in windows)


def shift(windows: Windows, by_s: float, cycle_s: float) -> Windows:
    """The windows, `by_s` later."""
    return merge(((start + by_s, end + by_s) for start, end in windows), cycle_s)


def complement(windows: Windows, cycle_s: float) -> Windows:
    """The times of the cycle that are in none of the merged windows."""
    if not windows:
        return ((0.0, cycle_s),)
    ends = [end for _, end in windows]
    next_starts = [start for start, _ in windows[1:]] + [windows[0][0] + cycle_s]
    return merge(zip(ends, next_starts, strict=True), cycle_s)


def intersect(first: Windows, second: Windows, cycle_s: float) -> Windows:
    """The times that are in both sets of merged windows."""
    outside_either = merge(complement(first, cycle_s) + complement(second, cycle_s), cycle_s)
    return complement(outside_either, cycle_s)


def widest(windows: Windows) -> Window:
    """The longest window, or an empty one if there is none."""
    return max(windows, key=lambda window: window[1] - window[0], default=(0.0, 0.0))


def total(windows: Windows) -> float:
    """The seconds that the windows last together."""
    return sum(end - start for start, end in windows)
