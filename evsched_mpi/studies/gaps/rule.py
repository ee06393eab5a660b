"""What counts as a gap, and which of a result's stations close one."""

import json
from collections.abc import Iterator
from typing import NamedTuple

import h5py
import numpy as np

from evsched_mpi.model.inputs import Flags
from evsched_mpi.results.blocks import positions_m, stored
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import counted

_ONE_SITE_M = 100.0  # Some networks list each cabinet as a station.
_MOST_LEVEL_2_KW = 22.0


class GapRule(NamedTuple):
    """The defaults are the corridor rule of the US NEVI programme."""

    spacing_mi: float = 50.0
    within_mi: float = 1.0
    plugs: int = 4
    power_kw: float = 150.0
    tesla_only: bool = False  # Whether sites that take no other make count.

    def check(self) -> None:
        limits = {"spacing_mi": (1, 5_000), "within_mi": (0, 25), "plugs": (1, 1_000)}
        for name, (least, most) in (limits | {"power_kw": (0, 10_000)}).items():
            value = getattr(self, name)
            if not (isinstance(value, int | float | np.number) and least <= value <= most):
                raise InputError(f"{name} is {value!r}. Give a number from {least} to {most:,}.")

    def describe(self) -> str:
        power = f" of {self.power_kw:g} kW" if self.power_kw else ""
        return (
            f"A gap is over {self.spacing_mi:g} mi of road without a site within "
            f"{self.within_mi:g} mi that has {counted(self.plugs, 'plug')}{power}"
            f"{'' if self.tesla_only else ' open to other makes than Tesla'}."
        )


def passing_stations(stations: h5py.Group, rule: GapRule) -> Flags:
    """Stations that have the rule's plugs, alone or with their neighbours."""
    from scipy.spatial import KDTree

    passes = _has_the_power(stations, rule) & (rule.tesla_only | ~_is_tesla_only(stations))
    points_m, plugs = positions_m(stations)[passes], stations["plugs"][:][passes]
    neighbours = KDTree(points_m).query_ball_point(points_m, _ONE_SITE_M)
    passes[passes] = [plugs[rows].sum() >= rule.plugs for rows in neighbours]
    return passes


def gap_notes(file: h5py.File, rule: GapRule) -> Iterator[str]:
    """The rule, and what a reader must know of how it met this result."""
    stations = file["stations"]
    in_area = stored(stations, "in_area")
    passes = passing_stations(stations, rule) & in_area
    yield f"{rule.describe()} Stations that pass: {passes.sum():,} of {in_area.sum():,}."
    if not passes.any():
        yield "With none, every long road is a gap. Ask for fewer plugs or less power."
    rated_kw, run_kw = stored(stations, "rated_kw"), stations["power_kw"][:]
    if rule.power_kw and (n_unrated := (passes & np.isnan(rated_kw)).sum()):
        yield (
            f"{n_unrated:,} of them have no rated power in this result, and are taken to have "
            f"{rule.power_kw:g} kW. There may be more gaps than these."
        )
    if ((rated_kw != run_kw) & np.isfinite(rated_kw) & in_area).any():
        yield "The rule goes by stations' ratings, though the run charged at stations.power_kw."
    if not json.loads(file.attrs["scenario"])["roads"]["path"] and rule.within_mi < 2:
        yield (
            "The built-in roads cut corners, so a site may be further from them than from the "
            "real road. Compare with `evsched gaps --within-mi 2`."
        )
    if stops_at_border(file):
        yield "Gaps are measured only to the area's border: the stations beyond are not real."
    if "trips" not in file["links"]:
        yield (
            "This result is from before evsched counted trips by link, so only gaps where trips "
            "fail are found, and `trips` is 0. Run it again for the rest."
        )


def stops_at_border(file: h5py.File) -> bool:
    """Synthetic stations outside a study area must not make its gaps, or rank them."""
    return bool(json.loads(file.attrs["summary"]).get("stand_ins_outside"))


def _has_the_power(stations: h5py.Group, rule: GapRule) -> Flags:
    """The run's own power is only an assumption, so a fast charger without a rating passes."""
    rated_kw, run_kw = stored(stations, "rated_kw"), stations["power_kw"][:]
    unrated_passes = (run_kw > _MOST_LEVEL_2_KW) | (run_kw >= rule.power_kw)
    return np.where(np.isnan(rated_kw), unrated_passes, rated_kw >= rule.power_kw)


def _is_tesla_only(stations: h5py.Group) -> Flags:
    return stored(stations, "connectors") == b"tesla-only"
