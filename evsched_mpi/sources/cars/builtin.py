"""Twenty models that make up most of the US fleet. docs/cars.md gives each figure's source."""

import hashlib

from evsched_mpi.model.inputs import Connector, Source
from evsched_mpi.sources.cars import open_ev_data
from evsched_mpi.sources.cars.models import Car, Curve
from evsched_mpi.sources.stations.connectors import TESLA_ONLY

_CREDIT = f"{open_ev_data.CREDIT} Consumption: US EPA, fueleconomy.gov. Shares are assumed."

# Assumed: 12% of the energy at the wall is lost, and 70 mph takes 8% more than the EPA's highway.
_WH_PER_MI = 10 * 0.88 * 1.08  # In one kWh per 100 miles of the EPA's.

# Every driver is assumed to carry the adapter that the maker offers.
_CCS = int(Connector.ccs | Connector.nacs | Connector.j1772)
_TESLA = _CCS | TESLA_ONLY
_CHADEMO = int(Connector.chademo | Connector.j1772)


def _typical(peak_kw: float) -> Curve:
    """The shape that Open EV Data gives to many cars with no measured curve."""
    return [(20, peak_kw), (80, 0.4 * peak_kw), (100, 11)]


_MODEL_3: Curve = [(0, 75), (5, 220), (10, 250), (20, 250), (30, 140), (40, 140), (100, 10)]
_MODEL_S: Curve = [(0, 197), (30, 149), (50, 133), (80, 73), (100, 10)]
_IONIQ_5: Curve = [
    (0, 210), (46, 233), (47, 175), (60, 175), (70, 150), (72, 110), (84, 110), (100, 10),
]  # fmt: skip
_MACH_E: Curve = [(0, 148), (35, 147), (60, 118), (80, 73), (100, 27)]
_BOLT: Curve = [(0, 55), (56, 38), (68, 24), (85, 16), (100, 7)]
_ID_4: Curve = [(0, 115), (15, 135), (30, 135), (70, 70), (80, 70), (100, 25)]
_ARIYA: Curve = [(50, 130), (80, 78), (100, 39)]

# Percent of the fleet, usable kWh, the EPA's highway kWh per 100 miles, connectors and curve.
_MODELS = {
    "Tesla Model Y": (30, 75, 30.0, _TESLA, _MODEL_3),  # Long Range AWD
    "Tesla Model 3": (21, 75, 27.2, _TESLA, _MODEL_3),  # Long Range AWD
    "Tesla Model S": (5, 95, 29.1, _TESLA, _MODEL_S),
    "Tesla Model X": (4, 95, 35.3, _TESLA, _MODEL_S),
    "Tesla Cybertruck": (1.5, 123, 46.6, _TESLA, _typical(250)),  # AWD, 2025
    "Ford Mustang Mach-E": (5, 91, 34.2, _CCS, _MACH_E),  # AWD Extended
    "Ford F-150 Lightning": (2.5, 135, 47.9, _CCS, _typical(155)),  # Extended Range
    "Chevrolet Bolt": (5, 66, 30.9, _CCS, _BOLT),  # EV, 2023
    "Chevrolet Equinox EV": (2.5, 87, 33.9, _CCS, _typical(150)),  # FWD
    "Cadillac Lyriq": (1.5, 102, 41.1, _CCS, _typical(190)),
    "Honda Prologue": (2, 88, 38.3, _CCS, _typical(155)),  # AWD Touring
    "Hyundai Ioniq 5": (4, 74, 35.0, _CCS, _IONIQ_5),  # Long Range RWD
    "Kia EV6": (2, 77.4, 33.0, _CCS, _IONIQ_5),  # Long Range RWD
    "Volkswagen ID.4": (3, 77, 32.6, _CCS, _ID_4),  # Pro
    "Rivian R1S": (2, 134, 45.7, _CCS, _typical(220)),  # Dual Large
    "Rivian R1T": (1.5, 134, 45.7, _CCS, _typical(220)),  # Dual Large
    "BMW i4": (2, 80.7, 31.1, _CCS, _typical(207)),  # eDrive40
    "Toyota bZ4X": (2, 64, 31.4, _CCS, _typical(147)),
    "Nissan Ariya": (1.5, 87, 37.1, _CCS, _ARIYA),  # FWD, 87 kWh
    "Nissan Leaf": (2, 59, 34.4, _CHADEMO, _typical(46)),  # SV Plus
}


def us_cars() -> list[Car]:
    return [
        Car(name, share, kwh, round(epa * _WH_PER_MI), max(kw for _, kw in curve), bits, curve)
        for name, (share, kwh, epa, bits, curve) in _MODELS.items()
    ]


def source() -> Source:
    digest = hashlib.sha256(repr(us_cars()).encode()).hexdigest()
    return Source("built-in US models", digest, synthetic=False, credit=_CREDIT)
