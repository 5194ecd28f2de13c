"""The headings of a sheet's further tables: those of turning counts, phases and bus lines."""

from collections.abc import Iterator

from busband.data.values import COMPASS
from busband.formats.labels import Field, fields_of

TURN_NAMES = {
    "u_turn": "u turn, uturn, u",
    "left": "left, left turn, l, lt",
    "through": "through, thru, straight, t, th",
    "right": "right, right turn, r, rt",
}
_TURN_LETTERS = {"u_turn": "u", "left": "l", "through": "t", "right": "r"}
_SIGNAL = Field("signal", "text", "intersection, intersection name, signal, name, id, node")
_SKIPPED = Field("", "text", "note, notes, comment, comments, remark, remarks, total")

# What a column can say about a turn: its key, its kind, and the words after the turn's name.
_ABOUT_A_TURN = (
    ("volume", "vph", ("", " volume", " flow")),
    ("lanes", "number", (" lanes", " lane")),
    ("bay", "m", (" bay", " bay length", " storage")),
    ("protected", "phases", (" phase", " phases", " protected", " protected phase")),
    ("permitted", "phases", (" permitted", " permitted phase")),
)
# These headings name no turn, and are about the through traffic.
_ABOUT_THROUGH = {"lanes": ["lanes"], "protected": ["phase", "phases"]}


def _turn_fields() -> Iterator[Field]:
    """Columns such as `left`, `left lanes` and `through phase`, in a row for each approach."""
    for turn, turn_names in TURN_NAMES.items():
        for key, kind, endings in _ABOUT_A_TURN:
            names = [name + ending for name in turn_names.split(", ") for ending in endings]
            if turn == "through":
                names += _ABOUT_THROUGH.get(key, [])
            yield Field(f"{turn}.{key}", kind, ", ".join(names))


def _compass_fields() -> Iterator[Field]:
    """Columns such as `EBL`, in a row for each intersection."""
    for heading in COMPASS:
        for turn, letter in _TURN_LETTERS.items():
            yield Field(f"{heading}.{turn}", "vph", heading.lower() + letter)


FURTHER_COLUMNS = {
    "counts": fields_of(
        _SIGNAL,
        _SKIPPED,
        Field("approach", "word", "approach, direction"),
        *_turn_fields(),
        Field("on_red", "flag", "right on red, right turn on red, rtor"),
        Field("peak_hour_factor", "number", "peak hour factor, phf"),
        Field("saturation_vphpl", "vphpl", "saturation, saturation flow"),
        Field("speed_mps", "mps", "speed"),
        Field("name", "text", "street, street name"),
        *_compass_fields(),
    ),
    "phases": fields_of(
        _SIGNAL,
        _SKIPPED,
        Field("id", "number", "phase, phase number, stage"),
        Field("ring", "number", "ring"),
        Field("barrier", "number", "barrier"),
        Field("start_s", "s", "start"),
        Field("split_s", "s", "split"),
        Field("amber_s", "s", "amber, yellow"),
        Field("all_red_s", "s", "all red, allred, red clearance"),
        Field("min_green_s", "s", "min green, minimum green"),
        Field("max_green_s", "s", "max green, maximum green"),
        Field("pedestrian_s", "s", "pedestrian"),
        Field("walk_s", "s", "walk"),
        Field("clearance_s", "s", "dont walk, don t walk, fdw, pedestrian clearance"),
        Field("min_split_s", "s", "min split, minimum split"),
        Field("gap_s", "s", "gap, passage, extension"),
        Field("recall", "word", "recall"),
        Field("locked", "flag", "locked"),
    ),
    "lines": fields_of(
        _SKIPPED,
        Field("name", "text", "line, bus line, route"),
        Field("headway_s", "s", "headway", paired=True),
        Field("entries", "times", "entries, departures", paired=True),
        Field("service", "times", "service"),
        Field("dwell_s", "s", "dwell"),
        Field("skips", "names", "skips", paired=True),
    ),
}
