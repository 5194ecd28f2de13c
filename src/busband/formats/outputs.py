"""Checking an output before any work: that it can be written, and would replace nobody's own."""

import os
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from busband.data.errors import InputError
from busband.formats.files import plain_lines, read_text

MAKER = "Made by busband"  # in the metadata of pages, pictures and workbooks
_SEAL = (
    "# Imported by busband ({:08x}). Edit it freely: an import then needs --force to replace it.\n"
)
_OUR_HEADS = re.compile(  # of a timing sheet, a plan, and the two kinds of SUMO export
    rb'(\xef\xbb\xbf)?signal,id,cycle_s,|\s*\{[^{]*"offsets_s"'
    rb'|<\?xml[^>]*>\s*(<!--\s*Run this plan|<additional>\s*<[^>]*"busband[".])'
)
_LARGEST_BYTES = 60_000_000


def sealed(text: str) -> str:
    """An imported corridor's text, under a checksum that tells whether it has been edited since."""
    return _SEAL.format(zlib.crc32(text.encode())) + text


def check_output(
    output: Path, inputs: Iterable[Path], force: bool = False, is_import: bool = False
) -> None:
    """Without `force`, only an earlier output may be replaced; a corridor, only by an import."""
    inputs = list(inputs)
    check_writable(output, [] if force else inputs)
    if force or not output.is_file() or not output.stat().st_size:
        return
    with suppress(OSError, InputError, zipfile.BadZipFile, KeyError):
        if _is_unedited(output) if is_import else _is_ours(output, inputs):
            return
    is_corridor = is_import and output.suffix.lower() in (".yaml", ".yml")
    what = "may have been edited by hand" if is_corridor else "is not an earlier output of busband"
    raise InputError(f"{output}: exists, and {what}; choose another name, or add --force")


def check_writable(output: Path, inputs: Iterable[Path]) -> None:
    target = Path(os.path.realpath(output))
    try:
        if target.is_dir():
            raise InputError(f"{output}: is a folder; name a file to write")
        if target.exists() and any(path.exists() and target.samefile(path) for path in inputs):
            advice = "choose another output, or add --force"
            raise InputError(f"{output}: is an input of this command; {advice}")
        if target.is_file() and not target.stat().st_mode & 0o222:
            raise InputError(f"{output}: cannot be written: it is read-only")
        if not output.exists() or output.is_file():
            with tempfile.TemporaryFile(dir=next(filter(Path.exists, target.parents))):
                pass
    except OSError as error:
        raise InputError(f"{output}: cannot be written: {error.strerror}") from None


def check_suffix(output: Path, kind: str, *suffixes: str) -> None:
    """Refuse a name that promises another kind of file. One that promises none may hold any."""
    known = ".csv .tsv .xlsx .xls .ods .xml .json .yaml .yml .html .htm .pdf .png .svg .jpg .docx"
    if (suffix := output.suffix.lower()) in known.split() and suffix not in suffixes:
        raise InputError(f"{output}: {kind} is not a {suffix} file; end its name in {suffixes[0]}")


def _is_unedited(path: Path) -> bool:
    text = plain_lines(path.read_bytes().decode(errors="replace"))
    return text == sealed(text.partition("\n")[2])


def _is_ours(path: Path, inputs: list[Path]) -> bool:
    if path.stat().st_size > _LARGEST_BYTES:
        return False
    data = path.read_bytes()
    if data.startswith(b"PK"):
        with zipfile.ZipFile(path) as archive:
            about = archive.open("docProps/core.xml").read(10_000)
        return MAKER.encode() in about and b"lastModifiedBy" not in about
    if _OUR_HEADS.match(data) or MAKER.encode() in data[:2000] + data[-20_000:]:
        return True
    counts = _utdf_counts(path)
    return bool(counts) and any(counts == _utdf_counts(p) for p in inputs if p.is_file())


def _utdf_counts(path: Path) -> list[str]:
    """The records that an export copies unchanged, and that other periods' files lack."""
    return re.findall(r"^(?:Volume|Lanes|Up ID)[,;\t].*", read_text(path, _LARGEST_BYTES), re.M)
