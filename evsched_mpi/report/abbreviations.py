"""The abbreviations that a page may use, so that it can spell out those that it does."""

import re

_MEANINGS = {
    "AFDC": "Alternative Fuels Data Center",
    "CCS": "Combined Charging System, a kind of plug",
    "DC": "direct current, for fast charging",
    "EPA": "Environmental Protection Agency",
    "EV": "electric vehicle",
    "FHWA": "Federal Highway Administration",
    "kW": "kilowatts",
    "kWh": "kilowatt-hours",
    "mi": "miles",
    "MWh": "megawatt-hours",
    "NACS": "North American Charging System, a kind of plug",
    "NEVI": "National Electric Vehicle Infrastructure, a federal program",
    "NHTS": "National Household Travel Survey",
    "NOAA": "National Oceanic and Atmospheric Administration",
}
_MARKUP = re.compile(r"<(script|style)\b.*?</\1>|<[^>]*>", re.DOTALL)


def used_in(page: str) -> dict[str, str]:
    """Where DC follows a comma, it is the District of Columbia."""
    words = set(re.findall(r"(?<!, )\bDC\b|\b(?!DC\b)\w+", _MARKUP.sub(" ", page)))
    return {short: long for short, long in _MEANINGS.items() if {short, f"{short}s"} & words}
