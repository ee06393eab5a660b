"""Converters from a setting as it was typed to its value.

Settings arrive as text, because YAML's own guesses lose what was meant: it reads `1e3` as a
word, `NO` as false and `010` as eight. Each converter raises ValueError saying what it expects.
"""

import difflib
import math
import os
import re
from collections.abc import Callable, Iterable
from dataclasses import field
from datetime import date
from pathlib import Path
from typing import Any

from evsched_mpi.scenario.key_units import unit_advice

Converter = Callable[[Any], Any]


def setting(default: Any, convert: Converter) -> Any:
    """A dataclass field that a scenario file may set."""
    return field(default_factory=lambda: default, metadata={"convert": convert})


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the closest known word, or else all of them."""
    known = list(known)
    if advice := unit_advice(word, known):
        return advice
    close = difflib.get_close_matches(word.lower(), known, n=1, cutoff=0.6)
    close = close or [each for each in known if each.startswith(word.lower())]
    return f"Did you mean {close[0]}?" if close else f"Use one of: {', '.join(known)}."


def text(typed: Any) -> str:
    if not isinstance(typed, str) or not typed.strip():
        raise ValueError("Give a single value.")
    return typed.strip()


def path(typed: Any) -> Path:
    if b"\0" in os.fsencode(text(typed)):  # This also refuses a name that the locale cannot spell.
        raise ValueError("Give a file name.")
    return Path(os.path.expanduser(text(typed)))  # noqa: PTH111 (pathlib fails on ~no_such_user)


def paths(typed: Any) -> tuple[Path, ...]:
    return tuple(map(path, typed if isinstance(typed, list) else [typed]))


def encoding(typed: Any) -> str:
    name = text(typed)
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError("Give an encoding, such as utf-8, cp1252 or shift_jis.") from None
    return name


def number(low: float, high: float, *, above: bool = False) -> Converter:
    """A number from `low` (or just `above` it) to `high`."""
    start = f"above {low:,.15g} and up" if above else f"from {low:,.15g}"
    wanted = f"Give a number {start} to {high:,.15g}"

    def convert(typed: Any) -> float:
        try:
            value = float(typed)
        except (TypeError, ValueError):
            value = math.nan
        if not (low < value <= high if above else low <= value <= high):
            plainly = ", with a decimal point and no unit or commas" if math.isnan(value) else ""
            raise ValueError(f"{wanted}{plainly}.")
        return value

    return convert


def whole(low: int, high: int) -> Converter:
    def convert(typed: Any) -> int:
        value = number(low, high)(typed)
        if not value.is_integer():
            raise ValueError("Give a whole number.")
        return int(value)

    return convert


replications = whole(1, 1_000)


def money(typed: Any) -> float:
    """Dollars as a budget is written: 10e6, $10,000,000, 10M or 2.5 million."""
    sizes = {"": 1, "k": 1e3, "m": 1e6, "million": 1e6, "b": 1e9, "bn": 1e9, "billion": 1e9}
    digits = r"\d{1,3}(?:,\d{3})+(?:\.\d+)?|\d+(?:\.\d+)?(?:e\+?\d{1,2})?"
    found = re.fullmatch(rf"\$?({digits}) ?({'|'.join(sizes)})", str(typed).strip().lower())
    if not found:
        raise ValueError("Give dollars, such as 10000000 or 10M. In a shell, leave out the $.")
    return number(1, 1e12)(float(found[1].replace(",", "")) * sizes[found[2]])


def span(low: float, high: float, *, above: bool = False) -> Converter:
    """`[least, most]`, or one number for both."""

    def convert(typed: Any) -> tuple[float, float]:
        ends = typed if isinstance(typed, list) else [typed, typed]
        if len(ends) != 2:
            raise ValueError("Give [least, most], or one number.")
        least, most = map(number(low, high, above=above), ends)
        if least > most:
            raise ValueError("Give the smaller number first.")
        return least, most

    return convert


def choice(*options: str) -> Converter:
    def convert(typed: Any) -> str:
        word = text(typed).lower()
        if word not in options:
            raise ValueError(suggestion(word, options))
        return word

    return convert


def word_or(options: tuple[str, ...], otherwise: Converter) -> Converter:
    """One of a few words, or else a value of another kind."""

    def convert(typed: Any) -> Any:
        if isinstance(typed, str) and typed.strip().lower() in options:
            return typed.strip().lower()
        try:
            return otherwise(typed)
        except ValueError as error:
            raise ValueError(f"{error} Or write {' or '.join(options)}.") from None

    return convert


def weights(fewest: int, most: int) -> Converter:
    """A list of numbers, not all zero."""
    count = f"{most:,}" if fewest == most else f"up to {most:,}"

    def convert(typed: Any) -> tuple[float, ...]:
        items = typed if isinstance(typed, list) else [typed]
        if not fewest <= len(items) <= most:
            raise ValueError(f"Give a list of {count} numbers.")
        if not any(numbers := tuple(map(number(0, 1e9), items))):
            raise ValueError("Give at least one number above 0.")
        return numbers

    return convert


def night(typed: Any) -> tuple[float, float]:
    """The hours at which it falls and ends."""
    wanted = "Give the hours at which night falls and ends, 1 to 18 h apart, such as [22, 7]."
    if not isinstance(typed, list) or len(typed) != 2:
        raise ValueError(wanted)
    falls_h, ends_h = map(number(0, 24), typed)
    if not 1 <= (ends_h - falls_h) % 24 <= 18:
        raise ValueError(wanted)
    return falls_h, ends_h


def flag(typed: Any) -> bool:
    word = text(typed).lower()
    if word not in ("true", "yes", "on", "false", "no", "off"):
        raise ValueError("Give true or false.")
    return word in ("true", "yes", "on")


def words(typed: Any) -> tuple[str, ...]:
    """A list, or one text with commas."""
    return tuple(map(text, typed if isinstance(typed, list) else text(typed).split(",")))


def states(typed: Any) -> tuple[str, ...]:
    codes = tuple(word.upper() for word in words(typed))
    if not all(re.fullmatch("[A-Z]{2}", code) for code in codes):
        raise ValueError("Give two-letter postal codes, such as [AK, HI].")
    return codes


def day(typed: Any) -> date:
    try:
        return date.fromisoformat(text(typed))
    except ValueError:
        raise ValueError("Give a date as year-month-day, such as 2024-06-30.") from None


def names(*roles: str, or_null: bool = False) -> Converter:
    """A mapping from some of `roles` to the user's own names for them, or perhaps to none."""

    def convert(typed: Any) -> dict[str, str | None]:
        if not isinstance(typed, dict):
            raise ValueError(f"Give a mapping, such as {{{roles[0]}: my_column}}.")
        return {
            choice(*roles)(role): None if or_null and name is None else text(name)
            for role, name in typed.items()
        }

    return convert


def curve(typed: Any) -> str | tuple[tuple[float, float], ...]:
    """`constant`, `taper`, or steps of `[up to this SoC, C-rate]` that end at 100."""
    if not isinstance(typed, list):
        return choice("constant", "taper")(typed)
    if not 0 < len(typed) <= 100 or any(not isinstance(s, list) or len(s) != 2 for s in typed):
        raise ValueError("Give up to 100 steps of [SoC, C-rate], such as [[50, 2], [100, 0.5]].")
    socs = [number(0, 100, above=True)(soc) for soc, _ in typed]
    if socs != sorted(set(socs)) or socs[-1] != 100:
        raise ValueError("Give the steps in rising order of SoC, the last at 100.")
    return tuple(zip(socs, (number(0.001, 100)(rate) for _, rate in typed), strict=True))
