"""Telling how a text file was saved."""

import codecs
import logging
import re
from pathlib import Path

from busband.data.errors import InputError

log = logging.getLogger(__name__)

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "gbk", "big5", "cp932", "cp949")
_SAMPLE_BYTES = 200_000
_HIGH_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*[\x80-\xff][\x40-\x7e\x80-\xff]*")


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    even, odd = data[0:400:2], data[1:400:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 3 and low.count(0) < len(low) / 10:
            return name
    return None


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """The text, without its mark. `encoding` settles what the file itself leaves open."""
    name = marked_encoding(data) or encoding
    if name is None and b"\0" in data[:_SAMPLE_BYTES]:
        raise InputError(f"{path}: is not a text file")
    name = name or ("utf-8" if _read_as(data, "utf-8") is not None else _code_page(data, path))
    try:
        return data.decode(name).lstrip("\ufeff").removesuffix("\x1a")
    except LookupError:
        raise InputError(f"encoding: {name!r} is unknown; try utf-8, gbk or cp1252") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{path}, line {line}: is not {name} text; save it as UTF-8") from None


def _code_page(data: bytes, path: Path) -> str:
    """GBK or Windows-1252 where the words look right in it. The choice is never silent."""
    lines = [(n, line) for n, line in enumerate(data.split(b"\n"), 1) if not line.isascii()]
    words = _HIGH_WORD.findall(b"\n".join(line for _, line in lines)[:_SAMPLE_BYTES])
    where, word = f"{path}, line {lines[0][0]}", words[0][:40]
    if any(_read_as(word, "utf-8") for word in words if len(word) > 4):
        line = next(n for n, line in lines if _read_as(line, "utf-8") is None)
        raise InputError(f"{path}, line {line}: is not UTF-8 as the rest is; type it again")
    for name, fits in (("gbk", _is_chinese), ("cp1252", _is_western)):
        if _read_as(data, name) is not None and fits(words):
            hint = "if that is wrong, save the file as UTF-8"
            sample = word.decode(name, "ignore")
            log.warning("%s: is not UTF-8; read as %s, it has %r; %s", where, name, sample, hint)
            return name
    readings = [f"{text!r} in {n}" for n in _CODE_PAGES if (text := _read_as(word, n))]
    raise InputError(
        f"{where}: the encoding is unclear: a word reads {', '.join(readings) or 'as nothing'}. "
        "Save the file as UTF-8, or give `busband import` the code page with --encoding"
    )


def _is_chinese(words: list[bytes]) -> bool:
    """Mostly everyday characters and punctuation, and not so many that are also all Korean."""
    text = b" ".join(words).decode("gbk", "ignore")
    codes = {letter.encode("gbk") for letter in text if not letter.isascii()}
    everyday = [c for c in codes if c[1] > 0xA0 and (0xB0 <= c[0] <= 0xD7 or c[0] in b"\xa1\xa3")]
    korean = len(codes) >= 10 and all(code[0] <= 0xC8 for code in codes)
    inside_words = re.findall(r"[A-Za-z][^\0-\x7f][A-Za-z]", text)
    return len(everyday) > max(0.6 * len(codes), len(inside_words)) and not korean


def _is_western(words: list[bytes]) -> bool:
    """Accents among plain letters, and no symbol inside a word."""
    text = b" ".join(words).decode("cp1252", "ignore")
    letters = [letter for letter in text if letter.isalpha()]
    foreign = re.search(r"[^\W\d_][£¥¹³¼¾¿¡¯‰†‡ƒ]|[£¥¹³¼¾¯‰†‡ƒ][^\W\d_]|[À-ÿ]{4}", text)
    return not foreign and sum(map(str.isascii, letters)) >= len(letters) / 2 - 1


def _read_as(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None
