"""What counts as a gap, and which of a result's stations close one."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import h5py
import numpy as np

from evsched_mpi.model.inputs import MOST_LEVEL2_KW, Flags, Floats
from evsched_mpi.model.standards import NEVI_KW, NEVI_PLUGS, NEVI_SPACING_MI, ONE_SITE_M
from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.results.blocks import positions_m, stored
from evsched_mpi.results.ports import read_ports
from evsched_mpi.sources.roads.names import is_interstate, is_same_road
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import counted, listed, printable


class GapRule(NamedTuple):
    """The defaults are the corridor rule of the US NEVI program."""

    spacing_mi: float = NEVI_SPACING_MI
    within_mi: float = 1.0
    plugs: int = NEVI_PLUGS
    power_kw: float = NEVI_KW
    tesla_only: bool = False  # Whether sites that take no other make count.
    connector: str | None = None  # "ccs" or "any".
    rated_only: bool = False  # Whether a plug with no rated power fails.
    interstates: bool = False  # With `roads`, the only ones that are judged. Neither means all.
    roads: Sequence[str] = ()

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "GapRule":
        if not isinstance(options, Mapping):
            raise InputError("Give the gap rule as a dict, such as {'spacing_mi': 70}.")
        if unknown := sorted(map(str, options.keys() - cls._fields)):
            raise InputError(f"gaps takes no {unknown[0]}. Use {', '.join(cls._fields)}.")
        (rule := cls(**options)).check()
        return rule

    @property
    def needs_ccs(self) -> bool:
        """Unless it is asked for by name, not with `tesla_only`: such sites would never pass."""
        return self.connector == "ccs" or not (self.connector or self.tesla_only)

    def check(self) -> None:
        limits = {"spacing_mi": (1, 5_000), "within_mi": (0, 25), "plugs": (1, 1_000)}
        for name, (least, most) in (limits | {"power_kw": (0, 10_000)}).items():
            value = getattr(self, name)
            if not (isinstance(value, int | float | np.number) and least <= value <= most):
                raise InputError(f"{name} is {value!r}. Give a number from {least} to {most:,}.")
        if self.connector not in (None, "ccs", "any"):
            raise InputError(f"connector is {self.connector!r}. Give ccs or any.")
        if not isinstance(self.roads, list | tuple) or not all(
            isinstance(road, str) and road.strip() for road in self.roads
        ):
            raise InputError(f"roads is {self.roads!r}. Give a list of names, such as ['I-70'].")

    def judges(self, names: np.ndarray) -> Flags:
        """Which links the rule is for, by their names."""
        if not (self.interstates or self.roads):
            return np.ones(len(names), bool)
        distinct, place = np.unique(names, return_inverse=True)
        is_judged = np.array([self.interstates and is_interstate(each) for each in distinct], bool)
        if self.interstates and not is_judged.any():
            raise InputError("No road is named like an Interstate (I-70). Leave out --interstates.")
        for road in self.roads:
            is_on = [is_same_road(road, each) for each in distinct]
            if not any(is_on):
                raise InputError(f"No road is named {printable(road)}. Correct --roads.")
            is_judged |= is_on
        return is_judged[place]

    def describe(self) -> str:
        plugs = counted(self.plugs, "CCS plug" if self.needs_ccs else "plug")
        power = f" {'rated at' if self.rated_only else 'of'} {self.power_kw:g} kW"
        roads = listed(["the Interstates"] * self.interstates + [*self.roads], 20)
        return (
            f"A gap is over {self.spacing_mi:g} mi of road without a site within "
            f"{self.within_mi:g} mi that has {plugs}{power * bool(self.power_kw)}"
            f"{'' if self.tesla_only else ' open to other makes than Tesla'}."
        ) + f" Only these roads are judged: {roads}." * bool(roads)


NEVI = GapRule()


def passing_stations(file: h5py.File, rule: GapRule) -> Flags:
    """Stations that have the rule's plugs, alone or with their neighbours."""
    plugs, points_m = _plugs_by_station(file, rule), positions_m(file["stations"])
    passes = plugs > 0
    passes[passes] = _plugs_around(points_m[passes], points_m, plugs) >= rule.plugs
    return passes


def plugs_at(file: h5py.File, rule: GapRule, places_m: Floats) -> np.ndarray:
    """The plugs that count already at each place, to which a new site's would add."""
    return _plugs_around(places_m, positions_m(file["stations"]), _plugs_by_station(file, rule))


def miles_to_passing(
    file: h5py.File, rule: GapRule, places_m: Floats, but_for: Sequence[int] = ()
) -> Floats:
    """In a straight line to the nearest station that passes, other than those rows; or NaN."""
    from scipy.spatial import KDTree

    passes = passing_stations(file, rule)
    passes[list(but_for)] = False
    away_m = KDTree(positions_m(file["stations"])[passes]).query(places_m)[0]
    return np.where(np.isfinite(away_m), (away_m / METRES_PER_MILE).round(1), np.nan)


def gap_notes(file: h5py.File, rule: GapRule) -> Iterator[str]:
    """The rule, and what a reader must know of how it met this result."""
    ports, in_area = read_ports(file), stored(file["stations"], "in_area")
    passes = passing_stations(file, rule) & in_area
    yield f"{rule.describe()} Stations that pass: {passes.sum():,} of {in_area.sum():,}."
    if in_area.any() and not passes.any():
        yield "With none, every long road is a gap. Ask for fewer plugs or less power."
    rated_kw, run_kw, station = ports["rated_kw"], ports["power_kw"], ports["station"]
    counts = passes[station] & _count(ports, rule)
    if rule.needs_ccs and (n_unnamed := len(set(station[counts & (ports["connectors"] == b"")]))):
        yield f"No connector is named for {n_unnamed:,} of them, so CCS is assumed."
    if rule.power_kw and (n_unrated := len(set(station[counts & np.isnan(rated_kw)]))):
        yield (
            f"There is no rated power for {n_unrated:,} of them, so {rule.power_kw:g} kW is "
            "assumed. There may be more gaps: the option --rated-only shows them."
        )
    with_any = passing_stations(file, rule._replace(connector="any")) & in_area
    if n_others := (with_any & ~passes).sum():
        yield (
            f"{n_others:,} more would pass with another connector, such as Superchargers with NACS "
            "that take other makes: the option --connector any counts them."
        )
    if ((rated_kw != run_kw) & np.isfinite(rated_kw) & in_area[station]).any():
        yield "The rule goes by stations' ratings, though the run charged at stations.power_kw."
    if not json.loads(file.attrs["scenario"])["roads"]["path"] and "bends" not in file:
        yield (
            "This result is on the former built-in roads, which lack many highways and cut "
            "corners, so some gaps are not real. Run it again."
        )
    if stops_at_border(file):
        yield "Gaps are measured only to the area's border: the stations beyond are not real."
    if "ports" not in file and np.isfinite(rated_kw).any():
        yield (
            "This result is from before evsched kept each port, so all of a station's have its "
            "mean power and every connector. Run it again to count them."
        )
    if "trips" not in file["links"]:
        yield (
            "This result is from before evsched counted trips by link, so only gaps where trips "
            "fail are found, and `trips` is 0. Run it again for the rest."
        )


def trip_miles_note(rule: GapRule, days: int, *, has_area: bool) -> str:
    share = ", times the share of that travel that is inside the study area" * has_area
    return (
        f"Trip-miles are a gap's trips in {counted(days, 'day')}, times its miles beyond "
        f"{rule.spacing_mi:g}{share}."
    )


def stops_at_border(file: h5py.File) -> bool:
    """Synthetic stations outside a study area must not make its gaps, or rank them."""
    return bool(json.loads(file.attrs["summary"]).get("stand_ins_outside"))


def _plugs_by_station(file: h5py.File, rule: GapRule) -> np.ndarray:
    ports = read_ports(file)
    return np.bincount(ports["station"], ports["plugs"] * _count(ports, rule))


def _plugs_around(places_m: Floats, stations_m: Floats, plugs: np.ndarray) -> np.ndarray:
    from scipy.spatial import KDTree

    neighbours = KDTree(stations_m).query_ball_point(places_m, ONE_SITE_M)
    return np.array([plugs[rows].sum() for rows in neighbours], int)


def _count(ports: dict[str, np.ndarray], rule: GapRule) -> Flags:
    """Which groups of ports count.

    The run's own power is only an assumption, so by default a fast charger with no rating passes.
    """
    rated_kw, run_kw = ports["rated_kw"], ports["power_kw"]
    fits = rule.tesla_only | ~ports["tesla_only"]
    if rule.needs_ccs:
        has_ccs = np.strings.find(ports["connectors"], b"ccs") >= 0
        fits &= has_ccs | (ports["connectors"] == b"")
        rated_kw = np.where(has_ccs, ports["ccs_kw"], rated_kw)
    unrated_passes = (run_kw > MOST_LEVEL2_KW) | (run_kw >= rule.power_kw)
    unrated_passes &= not rule.rated_only
    return fits & np.where(np.isnan(rated_kw), unrated_passes, rated_kw >= rule.power_kw)
