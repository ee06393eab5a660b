"""Roads' names, with numbered routes spelt one way: I-75, US-50, GA-400."""

import re

import numpy as np
import pandas as pd

from evsched_mpi.sources.tables.header import key_of
from evsched_mpi.support.wording import printable

_MOST_LETTERS = 80
_NUMBER = r"[ -]*0*(\d{1,4}[A-Z]?)\b"
_SPELLINGS = (
    (re.compile(rf"(?:IH?|Interstate(?: Highway)?){_NUMBER}", re.IGNORECASE), r"I-\1"),
    (
        re.compile(rf"U(?:\.? ?S\.?(?: (?:Highway|Hwy|Route|Rte))?)?{_NUMBER}", re.IGNORECASE),
        r"US-\1",
    ),
    (re.compile(r"([A-Z]{2}) (\d{1,4}[A-Z]?)\b"), r"\1-\2"),
)
_ROUTE = re.compile(
    r"([A-Z]*)[A-Z .-]*0*(\d+)(?![\d]*(?:ST|ND|RD|TH)\b)(?:.*\b(BUS|ALT|BYP|TRK|SPUR))?"
)


def labels_of(texts: pd.Series, *, are_names: bool = False) -> np.ndarray:
    """An array of str objects, which equal texts share. A missing one is empty."""
    place, distinct = texts.factorize()
    labels = [" ".join(printable(text).split())[:_MOST_LETTERS] for text in distinct]
    return np.array([*map(_spelt if are_names else str, labels), ""], object)[place]


def _spelt(name: str) -> str:
    for pattern, spelling in _SPELLINGS:
        if match := pattern.match(name):
            return match.expand(spelling) + name[match.end() :]
    return name


def is_interstate(name: str) -> bool:
    return bool(re.fullmatch(r"I-\d+[A-Z]?", name))


def route_of(name: str) -> tuple[str, str] | None:
    """The system and the number of a numbered route, as in "SR 7", "0015PM" or "I-15 Bus"."""
    if not (match := _ROUTE.match(_spelt(name).upper())):
        return None
    prefix, number, branch = match.groups("")
    return prefix if prefix in ("", "I", "US") else "other", f"{number} {branch}".strip()


def is_same_road(typed: str, name: str) -> bool:
    """Whether a link's name, which may list several, has this road. "7" fits any route 7."""
    if not (route := route_of(typed)):
        return bool(typed) and key_of(typed) in map(key_of, (name, *re.split("[;/]", name)))
    own = filter(None, (route_of(part.strip()) for part in re.split("[;/]", name)))
    return any(number == route[1] and route[0] in (system, "") for system, number in own)
