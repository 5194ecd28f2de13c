"""Synchro's Universal Traffic Data Format, as the combined file of version 8."""

from busband.formats.utdf.reader import read_utdf
from busband.formats.utdf.table import MAX_UTDF_BYTES, is_utdf
from busband.formats.utdf.writer import utdf_bytes

__all__ = ["MAX_UTDF_BYTES", "is_utdf", "read_utdf", "utdf_bytes"]
