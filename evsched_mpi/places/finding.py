"""Finds a town from its name, as people type it."""

import difflib
import functools
import re
import unicodedata
from collections import defaultdict
from typing import NamedTuple

import pandas as pd

from evsched_mpi.places.gazetteer import named_towns, state_names
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import printable

_SHORT_FORMS = {"saint": "st", "sainte": "ste", "fort": "ft", "mount": "mt"}
_OTHER_NAMES = {"New York City": ("New York", "NYC")}
# A town with this many times the people of any namesake needs no state.
_DOMINANCE = 10
_MOST_CHOICES = 8


class Town(NamedTuple):
    name: str
    state: str  # Abroad, the country.
    longitude: float
    latitude: float


def find_town(text: str, abroad: pd.DataFrame | None = None) -> Town:
    """The town meant by "Atlanta, GA", "atlanta georgia" or "St. Louis".

    With the towns of `gazetteer.towns_near`, it is one of those, by any of its names.
    """
    towns = named_towns(in_us=True) if abroad is None else abroad
    rows_by_key = _us_rows_by_key() if abroad is None else _rows_by_key(abroad)
    key, shown = _key(text[:100]), printable(text[:100])
    if key not in rows_by_key:
        near = difflib.get_close_matches(key, rows_by_key, cutoff=0.75)
        choices = _choices(towns.take([rows_by_key[each][0] for each in near]))
        example = "Atlanta, GA" if abroad is None else next(iter(towns["name"]), "node ID")
        remedy = f"Did you mean {choices}?" if near else f"Give one like {example!r}."
        what = "US town of 500 people or more" if abroad is None else "town near the roads"
        raise InputError(f"{shown!r} is no {what}. {remedy}")
    namesakes = towns.take(rows_by_key[key])
    if abroad is None:  # Saint Paul and St. Paul, in one state.
        namesakes = namesakes.drop_duplicates("state")
    people = namesakes["population"].tolist()
    if len(people) > 1 and people[0] < _DOMINANCE * people[1]:
        choices = _choices(namesakes, with_positions=abroad is not None)
        remedy = "Add the state." if abroad is None else "Give its latitude and longitude."
        raise InputError(f"{shown!r} could be {choices}. {remedy}")
    name, state, longitude, latitude = namesakes[list(Town._fields)].iloc[0]
    return Town(name, state, float(longitude), float(latitude))


@functools.cache
def _us_rows_by_key() -> dict[str, list[int]]:
    return _rows_by_key(named_towns(in_us=True))


def _rows_by_key(towns: pd.DataFrame) -> dict[str, list[int]]:
    """Each town under its names alone, with its state's code and with its state's name."""
    endings = {
        state: {"", _key(state), _key(state_names().get(state, ""))}
        for state in towns["state"].unique()
    }
    rows = defaultdict(list)
    for row, (name, state, others) in enumerate(towns[["name", "state", "other_names"]].to_numpy()):
        for key in {*map(_key, (name, *others.split("|"), *_OTHER_NAMES.get(name, ())))} - {""}:
            for ending in endings[state]:
                rows[f"{key} {ending}".strip()].append(row)
    return dict(rows)


def _key(text: str) -> str:
    plain = re.sub(r"[.'\u2018\u2019\u02bb\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    words = re.findall(r"\w+", plain.lower())
    return " ".join(_SHORT_FORMS.get(word, word) for word in words)


def _choices(towns: pd.DataFrame, *, with_positions: bool = False) -> str:
    form = "{0.name}, {0.state}" + " ({0.latitude:.2f}, {0.longitude:.2f})" * with_positions
    labels = list(dict.fromkeys(map(form.format, towns.itertuples())))
    more = f" or {len(labels) - _MOST_CHOICES} more" if len(labels) > _MOST_CHOICES else ""
    return " or ".join(labels[:_MOST_CHOICES]) + more
