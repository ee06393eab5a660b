"""Turns drawings into images: SVG for the page, and files in the format asked for."""

import base64
import io
import re
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from evsched_mpi.report.figures.style import MUTED, STYLE

IMAGE_FORMATS = ("png", "svg", "pdf")
_DOTS_PER_INCH = 200

Draw = Callable[..., Figure]


class Gallery:
    """`files` collects each figure's bytes by file name, if there is an `image_format`."""

    def __init__(self, image_format: str | None) -> None:
        self._image_format = image_format
        self.files: dict[str, bytes] = {}

    def add(self, name: str, caveats: Iterable[str], draw: Draw, *data: Any) -> str:
        """Save a figure, and return it as an address for the page's <img>."""
        self.save(name, caveats, draw, *data)
        with _styled():
            image = _image(draw(*data), "svg")
        return f"data:image/svg+xml;base64,{base64.b64encode(image).decode()}"

    def save(self, name: str, caveats: Iterable[str], draw: Draw, *data: Any) -> None:
        """A saved figure travels without the page, so it carries the caveats itself.

        A PDF is for a paper, whose caption takes them, and so has them only in its metadata.
        """
        if not self._image_format:
            return
        stem = re.sub(r"[^A-Za-z0-9_]+", "-", name)
        stem = stem if len(stem) <= 120 else f"{stem[:90]}-{stem[-29:]}"
        with _styled():
            figure, notes = draw(*data), " ".join(caveats)
            if notes and self._image_format != "pdf":
                footnote = textwrap.fill(notes, int(16 * figure.get_figwidth()))
                figure.supxlabel(footnote, x=0.005, ha="left", fontsize=8, color=MUTED)
            self.files[f"{stem}.{self._image_format}"] = _image(figure, self._image_format, notes)


@contextmanager
def _styled() -> Iterator[None]:
    """Our style alone, whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        # An SVG's viewer finds a font for any script. A PNG shows a box, which says enough.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield


def _image(figure: Figure, image_format: str, notes: str = "") -> bytes:
    stream = io.BytesIO()
    metadata = {"svg": {"Date": None}, "pdf": {"CreationDate": None, "Subject": notes}}
    figure.savefig(
        stream, format=image_format, dpi=_DOTS_PER_INCH, metadata=metadata.get(image_format)
    )
    return stream.getvalue()
