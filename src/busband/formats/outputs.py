"""Checking an output before any work: that it can be written, and replaces nobody's work."""

import os
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path

from busband.data.errors import InputError
from busband.formats.files import plain_lines, read_text

MAKER = "Made by busband"  # Pages, pictures and workbooks carry this in their metadata.
_SEAL = (
    "# Imported by busband ({:08x}). Edit it freely: an import then needs --force to replace it.\n"
)
# The other outputs have no place for it, and are known by how they start.
_STARTS_OF_OUR_FILES = (
    rb"(\xef\xbb\xbf)?signal,id,cycle_s,",  # a timing sheet
    rb'\s*\{[^{]*"offsets_s"',  # a plan
    rb"<\?xml[^>]*>\s*<!--\s*Run this plan",  # an export to a user's scenario
    rb'<\?xml[^>]*>\s*<additional>\s*<[^>]*"busband[".]',  # any other export to SUMO
)
_LARGEST_OUTPUT_BYTES = 60_000_000
_KNOWN_SUFFIXES = (
    *(".csv", ".tsv", ".xlsx", ".xls", ".ods", ".xml", ".json", ".yaml", ".yml"),
    *(".html", ".htm", ".pdf", ".png", ".svg", ".jpg", ".docx"),
)


def sealed(text: str) -> str:
    """An imported corridor's text, under a checksum that tells whether it has been edited since."""
    return _SEAL.format(zlib.crc32(text.encode())) + text


def check_output(
    output: Path, inputs: Iterable[Path], force: bool = False, is_import: bool = False
) -> None:
    """Raise an InputError unless `output` can be written without destroying somebody's work.

    Without `force`, an import may only replace an unedited import, and any other command only an
    earlier output.
    """
    inputs = list(inputs)
    check_writable(output, [] if force else inputs)
    if force or not output.is_file() or output.stat().st_size == 0:
        return
    try:
        may_replace = _is_unedited_import(output) if is_import else _is_our_output(output, inputs)
    except (OSError, InputError, zipfile.BadZipFile, KeyError):
        may_replace = False
    if may_replace:
        return
    cause = "is not an earlier output of busband"
    if is_import and output.suffix.lower() in (".yaml", ".yml"):
        cause = "may have been edited by hand"
    raise InputError(f"{output}: exists, and {cause}; choose another name, or add --force")


def check_writable(output: Path, inputs: Iterable[Path]) -> None:
    """Raise an InputError if `output` cannot be written, or is one of the `inputs`."""
    target = Path(os.path.realpath(output))
    try:
        if target.is_dir():
            raise InputError(f"{output}: is a folder; name a file to write")
        if target.exists() and any(path.exists() and target.samefile(path) for path in inputs):
            advice = "choose another output, or add --force"
            raise InputError(f"{output}: is an input of this command; {advice}")
        if target.is_file() and not target.stat().st_mode & 0o222:
            raise InputError(f"{output}: cannot be written: it is read-only")
        is_device_or_pipe = output.exists() and not output.is_file()
        if not is_device_or_pipe:
            # Only trying tells for sure whether a folder takes a new file.
            folder = next(parent for parent in target.parents if parent.exists())
            tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{output}: cannot be written: {error.strerror}") from None


def check_suffix(output: Path, kind: str, *suffixes: str) -> None:
    """Refuse a name that promises another kind of file. One that promises none may hold any."""
    suffix = output.suffix.lower()
    if suffix in _KNOWN_SUFFIXES and suffix not in suffixes:
        raise InputError(f"{output}: {kind} is not a {suffix} file; end its name in {suffixes[0]}")


def _is_unedited_import(path: Path) -> bool:
    text = plain_lines(path.read_bytes().decode(errors="replace"))
    _, _, below_seal = text.partition("\n")
    return text == sealed(below_seal)


def _is_our_output(path: Path, inputs: list[Path]) -> bool:
    if path.stat().st_size > _LARGEST_OUTPUT_BYTES:
        return False
    content = path.read_bytes()
    if content.startswith(b"PK"):
        with zipfile.ZipFile(path) as workbook:
            metadata = workbook.open("docProps/core.xml").read(10_000)
        # A spreadsheet program adds `lastModifiedBy` when somebody saves changes.
        return MAKER.encode() in metadata and b"lastModifiedBy" not in metadata
    if any(re.match(start, content) for start in _STARTS_OF_OUR_FILES):
        return True
    if MAKER.encode() in content[:2000] + content[-20_000:]:
        return True
    # An export to UTDF is a copy of its source with other times.
    counts = _utdf_counts(path)
    return bool(counts) and any(_utdf_counts(file) == counts for file in inputs if file.is_file())


def _utdf_counts(path: Path) -> list[str]:
    """The records that an export copies unchanged, and that differ in another period's file."""
    text = read_text(path, _LARGEST_OUTPUT_BYTES)
    return re.findall(r"^(?:Volume|Lanes|Up ID)[,;\t].*", text, re.MULTILINE)
