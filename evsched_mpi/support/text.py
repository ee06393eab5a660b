"""Turning a user's bytes into text."""

import json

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
