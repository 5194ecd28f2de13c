"""Whole seconds and reference points, worked by hand."""

import pytest
from helpers import plain_corridor
from street.uneven import street_of, times_s, uneven_corridor

from busband.street.rounding import in_whole_seconds


def staged(*rows, **keys):
    """A signal with one ring, from rows of split and shortest split. Phase 1 is the artery's."""
    phases = [
        {"id": number, "split_s": split_s, "min_split_s": least_s}
        for number, (split_s, least_s) in enumerate(rows, start=1)
    ]
    groups = [{"approach": "outbound", "movements": [{"turn": "through", "protected": [1]}]}]
    return {"phases": phases, "lane_groups": groups} | keys


@pytest.mark.parametrize(
    ("outbound", "inbound", "words", "offset_s"),
    [
        ([[0, 30]], [[20, 60]], "start of the outbound green", 50),
        ([[10, 30]], [[0, 25]], "start of the inbound green", 50),
        ([[10, 30]], [[20, 60]], "start of red after the inbound green", 50),
        ([[40, 4]], [[45, 10]], "start of amber after the outbound green", 50),
        ([[15, 40]], [[20, 45]], "start of the outbound green", 5),
        ([[2, 12], [25, 50]], [[20, 45]], "start of the longest outbound green", 15),
        ([[0, 60]], [[20, 45]], "start of the inbound green", 10),
        ([[15.4, 40]], [[20, 59.98]], "start of red after the inbound green", 50),
        ([[40, 10]], [[20, 45]], "start of the outbound green", 30),
        ([[0, 60]], [[0, 60]], "start of the local cycle", 50),
    ],
)
def test_the_offset_is_measured_to_a_change_at_zero_or_else_to_a_green(
    outbound, inbound, words, offset_s
):
    """Local zero is at 50 s of 60, and the amber is 4 s."""
    greens = {"outbound": outbound, "inbound": inbound}
    corridor = plain_corridor({"green_s": greens, "offset_s": 50, "amber_s": 4})
    _, [offset] = in_whole_seconds(street_of(corridor))
    assert (offset.reference.words, offset.offset_s) == (words, offset_s)


def test_a_new_cycle_is_rounded_and_offsets_keep_their_share_from_the_first():
    """From 80.4 s to 80 s, the 40.2 s between the signals become 40 s."""
    street = street_of(plain_corridor({}, {}, {}), 80.4, offsets_s=[10, 50.2, 30.1])
    rounded, offsets = in_whole_seconds(street)
    assert (rounded.cycle_s, rounded.plan.offsets_s) == (80, (10, 50, 30))
    assert [one.unrounded_s for one in offsets] == pytest.approx([10, 50, 30])


def test_a_cycle_that_is_todays_or_that_others_rely_on_keeps_its_fraction():
    splits = [{"id": 1, "start_s": 0, "split_s": 40}, {"id": 2, "start_s": 40, "split_s": 40.4}]
    for street in (
        street_of(plain_corridor({}, cycle_s=80.6)),
        street_of(plain_corridor({"controller": "A"}, {}), 80.4),
        street_of(plain_corridor(staged((30, 9), (30, 9))), 80.4, splits=[splits]),
    ):
        rounded, offsets = in_whole_seconds(street)
        assert (rounded.cycle_s, offsets[0].has_whole_splits) == (street.cycle_s, False)
        assert rounded.timings[0].controller.phases == street.timings[0].controller.phases


def test_signals_on_one_controller_take_the_first_ones_point_and_shift():
    """S1's green starts at 10.3 + 5 s. That is 8.7 s before S2's zero, and both go 0.3 s back."""
    first = {"green_s": [[5, 35]], "offset_s": 10.3, "controller": "A"}
    corridor = plain_corridor(first, {"offset_s": 24, "controller": "A"})
    rounded, (_, second) = in_whole_seconds(street_of(corridor))
    assert (second.offset_s, second.reference.local_s) == (15, pytest.approx(-8.7))
    assert second.reference.words == "start of the outbound green at S1 (same controller)"
    assert rounded.plan.offsets_s == (10, 23.7)


def test_changes_round_from_the_one_nearest_to_the_reference_point():
    """Phase 2's amber starts 3 s before the change at 40.7 s, which stays.

    The others are 20.4 s and 40.7 s before that one, and come to be 20 s and 41 s before it.
    """
    signal = staged((20.3, 9), (20.4, 9), (19.3, 9), reference={"phases": [2], "event": "amber"})
    signal["phases"][0]["start_s"] = 0
    rounded, [offset] = in_whole_seconds(street_of(plain_corridor(signal)))
    assert times_s(rounded.timings[0].controller) == {1: (59.7, 21), 2: (20.7, 20), 3: (40.7, 19)}
    assert (offset.reference.words, offset.offset_s) == ("start of amber of phase 2", 38)
    assert rounded.plan.offsets_s == (0.3,)


@pytest.mark.parametrize(
    ("rows", "wanted_s"),
    [
        # Phase 1 needs 11 s. That leaves phase 2 only 9 s, so it pushes phase 3 in turn.
        ([(10.2, 10.2), (10, 10), (39.8, 9)], {1: (0, 11), 2: (11, 10), 3: (21, 39)}),
        # The last phase needs 11 s, and the reference point stays, so the others start earlier.
        ([(29.8, 9), (20, 9), (10.2, 10.2)], {1: (0, 29), 2: (29, 20), 3: (49, 11)}),
        # A twentieth of a second is no reason for another whole one.
        ([(10.05, 10.05), (20, 9), (29.95, 9)], {1: (0, 10), 2: (10, 20), 3: (30, 30)}),
    ],
)
def test_a_minimum_pushes_the_changes_after_it(rows, wanted_s):
    rounded, _ = in_whole_seconds(street_of(plain_corridor(staged(*rows))))
    assert times_s(rounded.timings[0].controller) == wanted_s


def test_a_plan_in_whole_seconds_stays_as_it_is():
    street = street_of(uneven_corridor())
    rounded, offsets = in_whole_seconds(street)
    assert rounded.plan == street.plan
    assert [(one.offset_s, one.has_whole_splits) for one in offsets] == [(93, True), (12, True)]


def test_whole_splits_are_left_alone_wherever_they_start():
    stated = [{"id": 1, "start_s": 7.3, "split_s": 35}, {"id": 2, "start_s": 42.3, "split_s": 25}]
    corridor = plain_corridor(staged((30, 9), (30, 9)), staged((30.4, 9), (29.6, 9)))
    street = street_of(corridor, splits=[stated, None])
    assert in_whole_seconds(street)[0].plan.splits[0] == street.plan.splits[0]
    assert (
        in_whole_seconds(street_of(plain_corridor({"green_s": [[7.3, 37.3]]})))[0].plan.splits
        is None
    )


def test_a_split_that_is_short_today_may_round_down_to_todays():
    """At 68 s phase 1 has 11.3 s. That is below its 12 s, but it has only 10 s today."""
    rounded, _ = in_whole_seconds(street_of(plain_corridor(staged((10, 12), (50, 9))), 68))
    assert times_s(rounded.timings[0].controller) == {1: (0, 11), 2: (11, 57)}
