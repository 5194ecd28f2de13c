from pathlib import Path

from released.surface import surface


def test_every_released_name_parameter_default_flag_and_key_is_still_there():
    released = Path(__file__).with_name("surface-0.1.txt").read_text().splitlines()
    assert sorted(set(released) - set(surface())) == []
