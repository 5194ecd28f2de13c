import os

import pytest

from busband import InputError
from busband.formats.csv_text import safe_cell
from busband.formats.files import read_text, replacing, write_file
from busband.formats.outputs import check_output


def saved(folder, text, encoding):
    path = folder / "names.csv"
    path.write_bytes(f"name,position_m\r\n{text},0\r\n".encode(encoding))
    return path


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("北园大街", "gbk"),
        ("BRT 2号线, 黄台路, 历龙庄路（南）", "gbk"),  # noqa: RUF001
        ("Königstraße", "cp1252"),
        ("Größe, Süßenweg", "cp1252"),
        ("Rue de l\u2019Été \u2013 Nº 5, Peña, à", "cp1252"),
    ],
)
def test_a_code_page_is_read_where_it_is_plain_and_always_named(text, encoding, tmp_path, caplog):
    assert read_text(saved(tmp_path, text, encoding)) == f"name,position_m\n{text},0\n"
    assert f"line 2: is not UTF-8; read as {encoding}" in caplog.text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_unicode_needs_no_warning(encoding, tmp_path, caplog):
    assert read_text(saved(tmp_path, "北园 é", encoding)) == "name,position_m\n北园 é,0\n"
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Тверская", "cp1251"),
        ("Łódź", "cp1250"),
        ("Σταδίου", "cp1253"),
        ("青山通り", "cp932"),
        ("세종대로, 을지로입구, 강남역, 테헤란", "cp949"),
    ],
)
def test_an_unclear_code_page_is_asked_for(text, encoding, tmp_path):
    path = saved(tmp_path, text, encoding)
    with pytest.raises(InputError, match=f"line 2: .* in {encoding}.*--encoding"):
        read_text(path)
    assert text in read_text(path, encoding=encoding)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\x89PNG\0\0\0\rIHDR", "is not a text file"),
        ("Königstraße\n".encode() + "Café".encode("cp1252"), "line 2: is not UTF-8 as the rest"),
        (None, "cannot be read"),
    ],
)
def test_what_is_not_text_is_refused(content, message, tmp_path):
    if content:
        (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "a")


def test_a_failed_write_leaves_the_old_file_alone(tmp_path):
    write_file(tmp_path / "a", "old")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "a") as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_an_input_is_known_under_any_name(tmp_path):
    source = tmp_path / "a"
    source.touch()
    os.link(source, tmp_path / "link")
    for output in (tmp_path / "link", tmp_path / "absent" / ".." / "a"):
        with pytest.raises(InputError, match="is an input"):
            check_output(output, [source])
    with pytest.raises(InputError, match="is a folder"):
        check_output(tmp_path, [])


def test_only_text_like_a_formula_is_marked():
    assert [safe_cell(cell) for cell in ("=1+1", " @a", "-5", "\tx", "a=b", -5)] == [
        "'=1+1", "' @a", "'-5", "'\tx", "a=b", -5,
    ]  # fmt: skip
