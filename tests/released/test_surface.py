from pathlib import Path

import pytest
from released.surface import surface


@pytest.mark.parametrize("record", ["surface-0.1.txt", "surface-format-2.txt"])
def test_every_released_name_parameter_default_flag_and_key_is_still_there(record):
    released = Path(__file__).with_name(record).read_text().splitlines()
    assert sorted(set(released) - set(surface())) == []
