import random

import pytest
from helpers import random_corridor

from busband import InputError, Plan, load_plan, save_plan

CLEAN = '{"format": 1,\n "offsets_s": [0, 5],\n "stops": ["near", "far"]}'


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_saved_plan_loads_equal_in_any_unicode(seed, encoding, tmp_path):
    rng, path = random.Random(seed), tmp_path / "plan.json"
    plan = Plan.today(random_corridor(seed)).replace(offsets_s=[rng.random() for _ in range(3)])
    save_plan(plan, path)
    path.write_bytes(path.read_text().encode(encoding))
    assert load_plan(path) == plan


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (CLEAN, " ", "is empty"),
        ("5]", "5,]", "line 2: is not JSON"),
        ("5", "NaN", r"line 2: offsets_s\[1\]"),
        ("5", "9" * 5000, "digits"),
        ('"far"', '"fra"', r"line 3: stops\[1\]"),
        ("offsets_s", "offset_s", "line 2: offset_s: unknown key; did you mean 'offsets_s'"),
        ('"format": 1', '"stops": []', "stops: is given twice"),
        ('"format": 1', '"format": 4, "new": 0', "format: 4 is newer"),
        ("5", "[" * 30 + "]" * 30, "deeper than the limit"),
        ("5", "[" * 100_000, "deeper than the limit"),
        ("5", "5," * 200_000 + "5", "limit of 200000 values"),
    ],
    ids=lambda value: value[:20],
)
def test_a_wrong_plan_names_the_cause(old, new, message, tmp_path):
    (tmp_path / "plan.json").write_text(CLEAN.replace(old, new))
    with pytest.raises(InputError, match=f"plan.json.*{message}"):
        load_plan(tmp_path / "plan.json")
