import random
from itertools import combinations

import pytest
from detailed import detailed_corridor, phases

from busband import InputError, Plan
from busband.street import Street
from busband.street.timing import shortest_cycle_s


def splits(corridor, cycle_s, **changes):
    plan = Plan.today(corridor, cycle_s).replace(**changes)
    controller = Street.of(corridor, plan).timings[0].controller
    return {phase.id: (phase.start_s, phase.split_s) for phase in controller.phases}


def test_splits_keep_their_share_and_clearances_their_seconds():
    corridor = detailed_corridor(1)
    assert splits(corridor, 120)[6] == (24, 42)
    timing = Street.of(corridor, Plan.today(corridor, 120)).timings[0]
    assert timing.greens["outbound"] == ((18, 64),)


def test_a_phase_at_its_minimum_stays_while_the_others_shrink():
    # Phases 1 and 3 reach their 10 s at two thirds; the other 70 s of ring 1 then share 44 s.
    found = splits(detailed_corridor(1), 64)
    assert [found[n][1] for n in (1, 2, 3, 4)] == pytest.approx([10, 44 * 4 / 7, 10, 44 * 3 / 7])


def test_the_shortest_cycle_is_that_of_the_minimum_splits():
    corridor = detailed_corridor(1)
    # Phase 5 reaches 10 s as phase 1 has 10 s, so barrier 1 takes 20 s; phase 8 needs 22 + 5 s.
    assert shortest_cycle_s(corridor, corridor.intersections[0]) == pytest.approx(47)
    walked = detailed_corridor(1, pedestrian_s=35)
    assert splits(walked, 70)[8][1] == pytest.approx(40)


def test_a_locked_phase_keeps_its_seconds():
    rows = phases()
    rows[-1]["locked"] = True
    found = splits(detailed_corridor(1, phases=rows), 155)
    assert (found[8], found[2]) == ((110, 45), (30, 80))


def test_a_lagging_turn_changes_places_with_the_opposing_phase():
    found = splits(detailed_corridor(1), 120, left_turns={"outbound": ["lag"], "inbound": [None]})
    assert (found[6], found[5], found[2]) == ((0, 42), (42, 24), (18, 48))
    assert list(found)[2:4] == [6, 5]


def test_a_cycle_that_leaves_no_green_is_refused():
    with pytest.raises(InputError, match="20 s leaves no green at D1"):
        splits(detailed_corridor(1), 20)


@pytest.mark.parametrize("seed", range(40))
def test_any_allowed_cycle_keeps_minimums_rings_and_barriers(seed):
    rng, rows = random.Random(seed), phases()
    for row in rows:
        row |= {"min_green_s": rng.randint(2, 25), "amber_s": rng.choice([3, 4.4])}
    event = rng.choice(["first_green", "amber", "end"])
    corridor = detailed_corridor(1, phases=rows, reference={"phases": [2, 6], "event": event})
    cycle = shortest_cycle_s(corridor, corridor.intersections[0]) + rng.choice([0, 4, 90])
    found = splits(corridor, cycle)
    for row in rows:
        least = max(row["min_green_s"], row.get("pedestrian_s", 0)) + row["amber_s"] + 2
        assert found[row["id"]][1] >= min(least, row["split_s"]) - 1e-6
    for ring in ((1, 2, 3, 4), (5, 6, 8)):
        assert sum(found[n][1] for n in ring) == pytest.approx(cycle)
    for one, other in combinations(rows, 2):
        if one["barrier"] != other["barrier"] or one["ring"] == other["ring"]:
            (start, split), (later, length) = found[one["id"]], found[other["id"]]
            into = (later - start + 1e-6) % cycle
            assert split - 1e-5 <= into <= cycle - length + 1e-5
