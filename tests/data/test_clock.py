import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from busband.data import clock

CYCLE = 20
windows = st.lists(st.tuples(st.integers(0, CYCLE), st.integers(0, CYCLE)), max_size=4)


def seconds(spans):
    """The whole seconds that some window covers."""
    return {t % CYCLE for a, b in spans for t in range(round(a), round(b + CYCLE * (b < a)))}


@settings(derandomize=True, database=None, deadline=None)
@given(windows, windows, st.integers(-50, 50))
def test_window_algebra_agrees_with_sets(first, second, by):
    a, b = clock.merge(first, CYCLE), clock.merge(second, CYCLE)
    assert seconds(a) == seconds(first)
    assert clock.total(a) == len(seconds(first))
    assert seconds(clock.complement(a, CYCLE)) == set(range(CYCLE)) - seconds(a)
    assert seconds(clock.intersect(a, b, CYCLE)) == seconds(a) & seconds(b)
    assert seconds(clock.shift(a, by, CYCLE)) == {(t + by) % CYCLE for t in seconds(a)}


@pytest.mark.parametrize(
    ("text", "clean"),
    [("7:12", "07:12"), ("07:12:30", "07:12:30"), ("12:05 am", "00:05"), ("7:12 PM", "19:12")],
)
def test_times_of_day(text, clean):
    assert clock.time_of(clock.seconds_of(text)) == clean


@pytest.mark.parametrize("text", ["7", "7:60", "48:00", "13:00 pm"])
def test_what_is_not_a_time(text):
    with pytest.raises(ValueError, match="not a time of day"):
        clock.seconds_of(text)
