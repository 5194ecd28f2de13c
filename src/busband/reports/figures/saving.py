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
from busband.reports.figures.labels import is_wide
from busband.reports.figures.style import styled

log = logging.getLogger(__name__)

# The kinds of file, with their metadata. Without a date, the same figure gives the same bytes.
KINDS = {
    "pdf": {"CreationDate": None, "Creator": MAKER},
    "svg": {"Date": None, "Creator": MAKER},
    "png": {"Software": MAKER},
}


@contextmanager
def drawing() -> Iterator[None]:
    """Draw in our style. Characters that no font has give one warning, and not one each."""
    with styled(), warnings.catch_warnings(record=True) as caught:
        yield
    messages = {str(warning.message) for warning in caught}
    about_fonts = {message for message in messages if "missing from font" in message}
    if about_fonts:
        log.warning("Some names need a font that is not installed, such as Noto Sans CJK.")
    for message in sorted(messages - about_fonts):
        log.warning(message)


def rendered(figure: Figure, kind: str) -> bytes:
    """The figure as a file of one of the `KINDS`."""
    stream = io.BytesIO()
    # Journals want TrueType, but Chinese fonts mostly have outlines that only Type 3 can embed.
    has_wide_text = kind == "pdf" and any(is_wide(text.get_text()) for text in figure.findobj(Text))
    with rc_context({"pdf.fonttype": 3 if has_wide_text else 42}):
        figure.savefig(stream, format=kind, dpi=300, metadata=KINDS[kind])
    return stream.getvalue()
