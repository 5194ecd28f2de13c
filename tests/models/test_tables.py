"""The engine's records refuse a wrong field, and explain every field that they have."""

import ast
import inspect
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pytest

from busband.models.traffic.tables.choices import CUTS
from busband.models.traffic.tables.records import (
    Record,
    blank_table,
    table_from_columns,
    table_of,
)
from busband.models.traffic.tables.vehicles import StreamRow
from busband.optimize.traffic import space
from busband.optimize.traffic.split_moves import FreeSplitsRow, SplitLimitRow, push_cut

STREAM = {"link": 3, "movement": -1, "cars_from": 0, "cars_to": 9}


def as_record(**fields):
    return table_of(StreamRow, [StreamRow(**fields)])


def as_columns(**fields):
    return table_from_columns(StreamRow, 1, **fields)


@pytest.mark.parametrize("build", [as_record, as_columns])
def test_a_misspelt_or_missing_field_is_an_error(build):
    [row] = build(**STREAM)
    assert (row.link, row.movement, row.cars_from, row.cars_to) == (3, -1, 0, 9)
    with pytest.raises(TypeError, match="lnik"):
        build(**STREAM, lnik=3)
    with pytest.raises(TypeError, match="cars_to"):
        build(link=3, movement=-1, cars_from=0)


def test_a_misspelt_field_cannot_be_set_later():
    for row in (StreamRow(**STREAM), as_record(**STREAM)[0]):
        with pytest.raises(AttributeError, match="lnik"):
            row.lnik = 4


def test_a_table_with_required_fields_cannot_be_left_blank():
    with pytest.raises(TypeError, match="link"):
        blank_table(StreamRow, 2)


def test_a_field_without_a_unit_is_an_error():
    @dataclass
    class Bare(Record):
        length: float

    with pytest.raises(TypeError, match=r"Bare\.length has no unit"):
        table_of(Bare, [Bare(1.0)])


def test_every_field_of_every_record_has_a_sentence():
    kinds = {kind for kind in Record.__subclasses__() if kind.__module__.startswith("busband.")}
    assert {StreamRow, space.FreeSpeedRow} <= kinds
    for kind in kinds:
        body = ast.parse(inspect.getsource(kind)).body[0].body
        for field, following in pairwise([*body, None]):
            if isinstance(field, ast.AnnAssign):
                sentence = following.value.value if isinstance(following, ast.Expr) else ""
                assert sentence.endswith("."), f"{kind.__name__}.{field.target.id}"


def test_a_cut_pushes_the_next_along_to_keep_a_minimum():
    """The phase from cut 1 to cut 2 needs 8 s."""
    limit = SplitLimitRow(start_cut=1, end_cut=2, wrap_s=0, least_s=8, most_s=99)
    free = FreeSplitsRow(signal=0, cuts=3, anchor=0, limits_from=0, limits_to=1)
    choices = np.zeros((2, 1, CUTS + 3))
    choices[0, 0, CUTS:] = 0, 20, 30
    push_cut(table_of(SplitLimitRow, [limit]), table_of(FreeSplitsRow, [free])[0], choices, 1, 25.0)
    assert choices[0, 0, CUTS:].tolist() == [0, 25, 25 + 8]
