"""Telling which encoding a text file was saved in."""

import codecs
import logging
import re
from pathlib import Path

from busband.data.errors import InputError

log = logging.getLogger(__name__)

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",  # This comes before UTF-16, whose mark it starts with.
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "gbk", "big5", "cp932", "cp949")
_SAMPLE_BYTES = 200_000
_DOS_END_OF_FILE = "\x1a"
_GBK_EVERYDAY_ROWS = range(0xB0, 0xD8)  # A row is the first of a character's two bytes.
_GBK_PUNCTUATION_ROWS = (0xA1, 0xA3)
_LAST_KOREAN_ROW = 0xC8
# What other alphabets look like in Windows-1252: a symbol beside a letter, or four accents running.
_NOT_WESTERN = re.compile(r"[^\W\d_][£¥¹³¼¾¿¡¯‰†‡ƒ]|[£¥¹³¼¾¯‰†‡ƒ][^\W\d_]|[À-ÿ]{4}")
_WORD_BEYOND_ASCII = re.compile(rb"(?<![A-Za-z])[A-Za-z]*[\x80-\xff][\x40-\x7e\x80-\xff]*")


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, name in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return name
    # In UTF-16, the high byte of every Latin letter is zero.
    even, odd = data[0:400:2], data[1:400:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 3 and low.count(0) < len(low) / 10:
            return name
    return None


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """The text, without its mark. `encoding` settles what the file itself leaves open."""
    name = marked_encoding(data) or encoding
    if not name:
        if b"\0" in data[:_SAMPLE_BYTES]:
            raise InputError(f"{path}: is not a text file")
        name = "utf-8" if _read_as(data, "utf-8") is not None else _guess_code_page(data, path)
    try:
        return data.decode(name).lstrip("\ufeff").removesuffix(_DOS_END_OF_FILE)
    except LookupError:
        raise InputError(f"encoding: {name!r} is unknown; try utf-8, gbk or cp1252") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{path}, line {line}: is not {name} text; save it as UTF-8") from None


def _guess_code_page(data: bytes, path: Path) -> str:
    """GBK or Windows-1252 if the words look right in it, with a warning; or else an InputError."""
    numbered = enumerate(data.split(b"\n"), start=1)
    lines = {number: line for number, line in numbered if not line.isascii()}
    words = _WORD_BEYOND_ASCII.findall(b"\n".join(lines.values())[:_SAMPLE_BYTES])
    # A long word is hardly valid UTF-8 by chance, so such a file mixes two encodings.
    if any(_read_as(word, "utf-8") for word in words if len(word) > 4):
        number = next(number for number, line in lines.items() if _read_as(line, "utf-8") is None)
        raise InputError(f"{path}, line {number}: is not UTF-8 as the rest is; type it again")

    where = f"{path}, line {min(lines)}"
    example = words[0][:40]
    for name, looks_right in (("gbk", _looks_chinese), ("cp1252", _looks_western)):
        if _read_as(data, name) is not None and looks_right(words):
            hint = "if that is wrong, save the file as UTF-8"
            reading = example.decode(name, "ignore")
            log.warning("%s: is not UTF-8; read as %s, it has %r; %s", where, name, reading, hint)
            return name
    readings = {name: _read_as(example, name) for name in _CODE_PAGES}
    listed = ", ".join(f"{text!r} in {name}" for name, text in readings.items() if text)
    raise InputError(
        f"{where}: the encoding is unclear: a word reads {listed or 'as nothing'}. "
        "Save the file as UTF-8, or give `busband import` the code page with --encoding"
    )


def _looks_chinese(words: list[bytes]) -> bool:
    """Whether, in GBK, the words are mostly everyday characters and punctuation."""
    text = b" ".join(words).decode("gbk", "ignore")
    codes = {character.encode("gbk") for character in text if not character.isascii()}
    everyday = [
        (row, cell)
        for row, cell in codes
        if cell > 0xA0 and (row in _GBK_EVERYDAY_ROWS or row in _GBK_PUNCTUATION_ROWS)
    ]
    # Korean uses only the first part of those rows, which many Chinese characters hardly all do.
    could_be_korean = len(codes) >= 10 and all(row <= _LAST_KOREAN_ROW for row, _ in codes)
    # An accent and the letter after it also read as one character, inside a Latin word.
    inside_words = re.findall(r"[A-Za-z][^\0-\x7f][A-Za-z]", text)
    return len(everyday) > max(0.6 * len(codes), len(inside_words)) and not could_be_korean


def _looks_western(words: list[bytes]) -> bool:
    """Whether, in Windows-1252, the words have accents among plain letters, and no symbols."""
    text = b" ".join(words).decode("cp1252", "ignore")
    letters = [character for character in text if character.isalpha()]
    plain_letters = [letter for letter in letters if letter.isascii()]
    return not _NOT_WESTERN.search(text) and len(plain_letters) >= len(letters) / 2 - 1


def _read_as(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None
