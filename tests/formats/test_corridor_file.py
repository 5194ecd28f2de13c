import random

import pytest
import yaml
from helpers import corridor_data, unworded
from hypothesis import given, settings
from hypothesis import strategies as st

from busband import Corridor, InputError, load_corridor, save_corridor
from busband.formats.yaml_text import read_yaml

CLEAN = """name: Main Street
cycle_s: 90
car:
  speed_mps: 12.5
bus:
  speed_mps: 10
  dwell_s: 20
  entries: ["07:12", "07:24"]
intersections:
  - {name: Elm, position_m: 0, red_s: 40, stop: near}
  - name: Oak
    position_m: 381
    red_s: 45
    offset_s: 0.0001
    offset_locked: true
"""


def load(folder, text):
    path = folder / "corridor.yaml"
    path.write_bytes(text.encode() if isinstance(text, str) else text)
    return load_corridor(path)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"07:12", "07:24"', "7:12, 07:24:00"),
        ('"07:12"', "\u201c7:12\u201d"),
        ("0.0001", "1e-4"),
        ("red_s: 45", "red_s: 045"),
        ("12.5", "12,5"),
        ("12.5", "45 km/h"),
        ("speed_mps: 12.5", "Speed_KMH: 45"),
        ("position_m: 381", "position_ft: 1250"),
        ("position_m", "spacing_m"),
        ("near", "Upstream"),
        ("true", "Yes"),
        ("  ", "\t"),
        ("    ", "\t"),
        ("  dwell_s", "\tdwell_s"),
        ("  ", "\u00a0\u00a0"),
        (": ", ":\t"),
        ("\n", "  \r\n"),
        ("name: Main", "---\nname: Main"),
        ("red_s: 45", "<<: {red_s: 45, name: Other}"),
    ],
)
def test_yaml_as_typed_gives_the_clean_result(old, new, tmp_path):
    assert old in CLEAN
    assert unworded(load(tmp_path, CLEAN.replace(old, new))) == unworded(load(tmp_path, CLEAN))


@pytest.mark.parametrize("name", ["No", "007", "1.10", "7:12", "true", "2024-01-02", "1e3", "None"])
def test_a_name_stays_as_typed(name, tmp_path):
    assert load(tmp_path, CLEAN.replace("Oak", name)).intersections[1].name == name


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("red_s: 45", "red_s: 95", r"line 13: intersections\[1\].red_s: at Oak, red of 95 s"),
        ("381", "-5", r"line 12: intersections\[1\].position_m: out of order"),
        ("red_s: 45", "rde_s: 45", "line 13: .*rde_s: unknown key; did you mean 'red_s'"),
        ("cycle_s: 90", "cycle_s: .nan", "line 2: cycle_s: "),
        ("cycle_s: 90", "cycle_s: NaN", "line 2: cycle_s: .*not a number"),
        ("cycle_s: 90", "cycle_s: 1:30", "line 2: cycle_s: .*not a number"),
        ("  dwell_s: 20\n", "", "line 5: bus.dwell_s: is required"),
        (CLEAN, "", "is empty"),
        (CLEAN, "# nothing\n", "is empty"),
        (CLEAN, "- 1", "should be a mapping"),
        (
            "red_s: 45",
            "red_s: 45\n    red_s: 50",
            "line 14: red_s: is given twice, first on line 13",
        ),
        ("red_s: 45", "red_s: 45\n    position_ft: 5", "line 14: position_ft: repeats position_m"),
        ("    red_s: 45", "\t\t\tred_s: 45", "line 13: is indented with a tab"),
        ("red_s: 40", "red_s: 40,5", "line 10: the comma before 5"),
        ("381", "1,025", "line 12: position_m: .*may mean 1025 or 1.025"),
        ("Main Street", "Main: Street", "line 1: is not YAML"),
        ("Main Street", "Main\x07", "line 1: holds a control character"),
        ("Main Street", "!!python/name:os.getcwd x", "line 1: the tag"),
        ("Main Street", "&loop [*loop]", "line 1: .*refers to no finished value"),
        ("Main Street", "[" * 100_000, "deeper than the limit of 20"),
        ("Main Street", "x" * 5_000_000, "larger than the limit of 5 MB"),
        ("cycle_s: 90", "cycle_s: 90\n---\nname: b", "line 4: starts a second document"),
        ("cycle_s: 90", "format: 3\nnew_key: 1", "format: 3 is newer .* upgrade busband"),
    ],
    ids=lambda value: value[:20],
)
def test_a_wrong_file_names_itself_the_key_and_the_cause(old, new, message, tmp_path):
    with pytest.raises(InputError, match=f"corridor.yaml.*{message}"):
        load(tmp_path, CLEAN.replace(old, new))


@pytest.mark.parametrize(("copies", "message"), [(9, "200000 values"), (1, "20 levels")])
def test_aliases_count_as_what_they_stand_for(copies, message, tmp_path):
    levels = [f"a{k + 1}: &a{k + 1} [{', '.join([f'*a{k}'] * copies)}]" for k in range(40)]
    with pytest.raises(InputError, match=message):
        load(tmp_path, "\n".join(["a0: &a0 [x]", *levels]))


def test_other_yaml_keeps_plain_types(tmp_path):
    (tmp_path / "a.yaml").write_text("a: &x [1, 0.50, 90:150, false, ~, '2']\nb: *x")
    values = [1, 0.5, "90:150", False, None, "2"]
    assert read_yaml(tmp_path / "a.yaml").data == {"a": values, "b": values}


def test_damage_gives_a_corridor_or_a_message(tmp_path):
    rng, outcomes = random.Random(0), set()
    junk = ["", "[", "{", "}", "&a ", "*a", "? ", "- ", "\t", "\n", ": ", "9" * 400, "~", "'", "!"]
    for _ in range(500):
        at = rng.randrange(len(CLEAN))
        try:
            text = CLEAN[:at] + rng.choice(junk) + CLEAN[at + rng.randrange(6) :]
            outcomes.add(type(load(tmp_path, text)).__name__)
        except InputError:
            outcomes.add("message")
    assert outcomes == {"Corridor", "message"}


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(
    seed=st.integers(0, 1000),
    name=st.text(min_size=1, max_size=12)
    | st.sampled_from(["No", "null", "007", "a, b", "a\u00a0b"]),
    offset=st.floats(-1e6, 1e6),
)
def test_a_saved_corridor_loads_equal(tmp_path_factory, seed, name, offset):
    data = corridor_data(seed) | {"name": name, "assumed": [name]}
    data["intersections"][1] |= {"id": name, "offset_s": offset}
    data["midblock_stops"] = [{"name": name, "position_m": 100}]
    corridor, path = Corridor.checked(data), tmp_path_factory.getbasetemp() / "saved.yaml"
    save_corridor(corridor, path)
    assert load_corridor(path) == corridor
    assert Corridor.checked(yaml.safe_load(path.read_bytes())) == corridor


def test_the_written_file_is_short_marks_guesses_and_moves_with_its_source(tmp_path):
    source = {"kind": "utdf", "path": str(tmp_path / "a" / "models" / "UTDF.csv")}
    data = corridor_data() | {"source": source, "assumed": ["bus.dwell_s: a guess"]}
    save_corridor(Corridor.checked(data), tmp_path / "a" / "corridor.yaml")
    moved = (tmp_path / "a").rename(tmp_path / "b")
    lines = (moved / "corridor.yaml").read_text().splitlines()
    assert {"  dwell_s: 18  # assumed", "  speed_mps: 11", "  path: models/UTDF.csv"} <= set(lines)
    assert load_corridor(moved / "corridor.yaml").source.path == str(moved / "models" / "UTDF.csv")
