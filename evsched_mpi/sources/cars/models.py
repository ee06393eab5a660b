"""One car as a reader finds it, and the record that holds them all."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from evsched_mpi.model.inputs import Connector, Floats, Models
from evsched_mpi.sources.stations.connectors import FOR_CARS, TESLA_ONLY
from evsched_mpi.support.wording import printable

Curve = list[tuple[float, float]]  # Points of (SoC, kW).

# What a figure may be, in every format.
RANGES = {"battery_kwh": (1, 5_000), "wh_per_mi": (10, 10_000), "max_kw": (1, 10_000)}
_LEAST_KW = 1.0  # A curve that ends at zero would never fill the battery.


class Car(NamedTuple):
    name: str
    share: float
    battery_kwh: float
    wh_per_mi: float
    max_kw: float
    connectors: int  # With `TESLA_ONLY` for a Tesla.
    curve: Curve
    supercharger_kw: float = np.inf
    hot_kw: float = np.inf


def models_of(cars: Iterable[Car]) -> Models:
    cars = sorted(cars)
    name, share, battery_kwh, wh_per_mi, max_kw, connectors, *_ = zip(*cars, strict=True)
    bits = np.array(connectors, np.uint8)
    is_tesla = bits & TESLA_ONLY > 0
    bits[is_tesla] |= np.uint8(Connector.nacs)
    bits[bits & Connector.ccs > 0] |= np.uint8(Connector.j1772)  # It is the top of a CCS inlet.
    return Models(
        name=np.array(name, dtype=str),
        share=np.array(share) / np.sum(share),
        battery_kwh=np.array(battery_kwh, float),
        wh_per_mi=np.array(wh_per_mi, float),
        max_kw=np.array(max_kw, float),
        connectors=bits & np.uint8(FOR_CARS),
        curve_kw=np.array([_at_each_soc(car) for car in cars]),
        is_tesla=is_tesla,
        supercharger_kw=np.array([car.supercharger_kw for car in cars], float),
        hot_kw=np.array([car.hot_kw for car in cars], float),
    )


def tidy_name(text: str) -> str:
    return " ".join(printable(text[:200]).split())


def is_curve(points: Curve) -> bool:
    """Whether the SoCs are distinct percentages, with power at each short of full."""
    socs = {soc for soc, _ in points}
    return (
        len(socs) == len(points)
        and max(socs) > 1
        and all(0 <= soc <= 100 and 0 <= kw <= RANGES["max_kw"][1] for soc, kw in points)
        and all(kw > 0 for soc, kw in points if 0 < soc < 100)
        and any(kw > 0 for _, kw in points)
    )


def _at_each_soc(car: Car) -> Floats:
    if not car.curve:
        return np.full(101, np.nan)
    socs, powers_kw = zip(*sorted(car.curve), strict=True)
    return np.interp(np.arange(101), socs, powers_kw).clip(_LEAST_KW, car.max_kw)


def parse_curve(text: str) -> Curve | None:
    text = re.sub(r"\s*(%|kw)", "", re.sub(r"\s*:\s*", ":", text))
    # A comma parts the points only if nothing else does. Otherwise it is a decimal mark.
    pairs = re.split(r",?[\s;|]+" if re.search(r"[\s;|]", text) else ",", text.strip(",;| "))
    try:
        split = [pair.replace(",", ".").split(":") for pair in pairs]
        points = [(float(soc), float(kw)) for soc, kw in split]
    except ValueError:
        return None
    return points if is_curve(points) else None
