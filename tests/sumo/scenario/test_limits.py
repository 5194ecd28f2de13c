import gzip
import random
import re

import pytest
from scenarios import bus_scenario, network, read, scenario, write

from busband.data.errors import InputError
from busband.sumo.scenario import xmlfile

LAUGHS = '<!DOCTYPE a [<!ENTITY x "xx"><!ENTITY y "&x;&x;&x;">]><a>&y;</a>'
REFUSED = {
    "entities and DTDs": LAUGHS.encode(),
    "DTDs are not allowed": b'<!DOCTYPE a SYSTEM "local.dtd"><a/>',
    "deeper than the limit of 32": b"<a>" * 100_000,
    "holds more than the limit": b"<a><b>" + b"<c/>" * 200_001,
    "exceeds the limit of 20 MB": gzip.compress(b'<a><b c="' + b"x" * 21_000_000, 1),
    "line 1: is not valid XML": b"",
    "line 2: is not valid XML: mismatched tag": b"<a>\n<b></a>",
    "is not UTF-8 text": "<a b='é'/>".encode("cp1252"),
    "unknown encoding zlib": b'<?xml version="1.0" encoding="zlib"?><a/>',
    "cannot be read|cut short": gzip.compress(b"<a>" + b"<b/>" * 999)[:-12],
    "names no net-file": b"<routes><vType id='a'/></routes>",
    "no option net-flie; did you mean net-file": b"<c><net-flie value='a'/></c>",
    "'soon' is not a time|could not convert": b"<c><begin value='soon'/></c>",
    "missing.xml: cannot be read": b"<c><net-file value='missing.xml'/></c>",
    "netconvert has built": b"<edges><edge id='a' from='1' to='2'/></edges>",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, cause):
    (tmp_path / "bad.xml").write_bytes(REFUSED[cause])
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "bad.xml")


def test_size_is_refused_before_reading(tmp_path, monkeypatch):
    monkeypatch.setattr(xmlfile, "MAX_FILE_BYTES", 1_000_000)
    text = b"<not even xml" + b" " * 2_000_000
    for data in (text, gzip.compress(text)):
        (tmp_path / "big.xml").write_bytes(data)
        with pytest.raises(InputError, match="limit of 1 MB"):
            read(tmp_path / "big.xml")


@pytest.mark.parametrize(
    "holder",
    [
        '<include href="inner.xml"/>',
        '<variableSpeedSign id="v" lanes="e0_0" file="inner.xml"/>',
        '<rerouter id="r" edges="e0"><include href="inner.xml"/></rerouter>',
    ],
)
def test_files_that_only_sumo_reads_are_checked_too(tmp_path, holder):
    (tmp_path / "inner.xml").write_text(LAUGHS)
    with pytest.raises(InputError, match=r"inner\.xml, line 1: XML entities"):
        read(scenario(network(tmp_path), additionals=[holder]))


def test_includes_cannot_loop_or_multiply(tmp_path):
    net = network(tmp_path)
    for level in range(6):
        write(tmp_path / f"{level}.xml", "a", f'<include href="{level + 1}.xml"/>' * 50)
    write(tmp_path / "6.xml", "a", "")
    for target in ("0.add.xml", "0.xml"):
        with pytest.raises(InputError, match="includes go round in a circle or beyond"):
            read(scenario(net, additionals=[f'<include href="{target}"/>']))


@pytest.mark.slow
def test_damaged_attributes_give_a_corridor_or_a_message(tmp_path):
    config = bus_scenario(tmp_path)
    config.write_text(config.read_text().replace('<route-files value="town.rou.xml"/>', ""))
    rng, refused = random.Random(0), 0
    for _ in range(60):
        path = tmp_path / rng.choice(["town.net.xml"] * 8 + ["0.add.xml", "town.sumocfg"])
        text = path.read_text()
        spot = rng.choice(list(re.finditer(r' ([\w-]+)="[^"]*"', text)))
        value = rng.choice(["", "0", "-1", "99", "nan", "1e999", "x y", "e1", None])
        damaged = "" if value is None else f' {spot[1]}="{value}"'
        path.write_text(text[: spot.start()] + damaged + text[spot.end() :])
        try:
            assert 1 <= len(read(config).intersections) <= 6
        except InputError as error:
            assert str(tmp_path) in str(error)
            refused += 1
        path.write_text(text)
    assert 6 < refused < 54
