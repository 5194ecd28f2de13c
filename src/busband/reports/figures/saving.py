"""Drawing in our style, and figures as bytes."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.text import Text

from busband.formats.outputs import MAKER
from busband.reports.figures.style import is_wide, styled

log = logging.getLogger(__name__)

KINDS = {
    "pdf": {"CreationDate": None, "Creator": MAKER},
    "svg": {"Date": None, "Creator": MAKER},
    "png": {"Software": MAKER},
}


@contextmanager
def drawing() -> Iterator[None]:
    """Our style, and one warning in place of one for each character that no font has."""
    with styled(), warnings.catch_warnings(record=True) as caught:
        yield
    messages = {str(warning.message) for warning in caught}
    lacking = {message for message in messages if "missing from font" in message}
    if lacking:
        log.warning("Some names need a font that is not installed, such as Noto Sans CJK.")
    for message in sorted(messages - lacking):
        log.warning(message)


def rendered(figure: Figure, kind: str) -> bytes:
    stream = io.BytesIO()
    # Journals want TrueType, but Chinese fonts mostly have outlines that only Type 3 can embed.
    wide = kind == "pdf" and any(is_wide(text.get_text()) for text in figure.findobj(Text))
    with rc_context({"pdf.fonttype": 3 if wide else 42}):
        figure.savefig(stream, format=kind, dpi=300, metadata=KINDS[kind])
    return stream.getvalue()
