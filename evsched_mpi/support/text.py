"""A user's bytes as text, and our tables as text that a spreadsheet can open."""

import json
from pathlib import Path
from typing import Any

from evsched_mpi.support.files import published
from evsched_mpi.support.wording import spreadsheet_text

# Latin-1 takes any byte, so nothing is left to a statistical guess, which can garble UTF-8.
_CODE_PAGES = ("cp1252", "latin-1")


def decoded(content: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and the code page that had to be assumed, if any.

    A byte-order mark decides. Without one, `encoding` is tried, or else UTF-8, UTF-16 or UTF-32.
    """
    from bs4 import UnicodeDammit

    first = encoding or json.detect_encoding(content)
    read = UnicodeDammit(content, user_encodings=[first, *_CODE_PAGES])
    used, text = read.original_encoding, read.unicode_markup if content else ""
    return text or "", used if used in _CODE_PAGES and used != first else None


def write_csv(table: Any, path: Path) -> None:
    """Write a DataFrame. Without the byte-order mark, Excel would misread accents."""
    texts = [name for name in table if table[name].dtype.kind not in "iufb"]
    table = table.assign(**{name: table[name].map(_as_cell) for name in texts})
    with published(path) as scratch:
        table.to_csv(scratch, index=False, encoding="utf-8-sig")


def _as_cell(value: object) -> object:
    return spreadsheet_text(value) if isinstance(value, str) else value
