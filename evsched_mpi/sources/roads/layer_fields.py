"""What the fields of a line layer say of each road: its name, class, direction and speed."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from evsched_mpi.model.inputs import Floats
from evsched_mpi.model.units import METRES_PER_MILE, MPS_PER_KMH, MPS_PER_MPH
from evsched_mpi.scenario.schema import OSM_CLASSES, RoadSettings
from evsched_mpi.sources.roads import classes, units
from evsched_mpi.sources.roads.access import NO_ROAD, is_of_type
from evsched_mpi.sources.roads.basemap import FERRY
from evsched_mpi.sources.roads.names import labels_of
from evsched_mpi.sources.roads.speeds import usual_mps
from evsched_mpi.sources.tables import Table, Vocabulary
from evsched_mpi.sources.tables.header import Cells, key_of
from evsched_mpi.sources.tables.table import FALSE, TRUE
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import Notes, counted, listed

_VOCABULARY = Vocabulary(
    sign1="sign_rte ref",  # A route's number, which goes before its name.
    name="road_name lname route_name fullname street_name",
    free_speed="speed_limit speed_limi maxspeed posted_speed speed speed_mph speed_kph speed_kmh",
    ab_speed="ab_finalspeed ab_finalsp speed_ab",
    ba_speed="ba_finalspeed ba_finalsp speed_ba",
    oneway="directed dir_travel",  # It goes before `direction`, which may be of the compass.
    direction="dir",
    facility_type="highway fclass f_system class road_class link_type mtfcc",
    length="",
    allowed_uses="",
    grade="",
)
_RIVALS = {"name": ["sign1"], "direction": ["oneway"], "free_speed": ["ab_speed", "ba_speed"]}
_NOT_FOR_CARS = (
    f"{NO_ROAD}|centroid(connector)?|trucklane|track(grade.)?|trail|railroad|construction|raceway"
)
_BOTH, _FORWARD, _BACKWARD = 0, 1, -1
_DIRECTIONS = {
    **dict.fromkeys(("", *FALSE, "b", "both", "two-way", "twoway", "two way"), _BOTH),
    **dict.fromkeys((*TRUE, "ft", "ab", "forward", "one-way", "oneway", "one way"), _FORWARD),
    **dict.fromkeys(("-1", "tf", "ba", "backward", "reverse"), _BACKWARD),
}
_COMPASS = r"|[nsew]b?|(north|south|east|west)(bound)?"
_SPEED_UNIT = r"(mph|km/?h|kph)"
_MOST_SPEED, _MOST_POSTED_MPH = 250, 90


def fields_to_read(path: Path, header: list[str], settings: RoadSettings) -> list[str]:
    """A national layer has dozens of others."""
    _check_named(path, header, settings)
    places = {*_vocabulary(settings).places(header), *_VOCABULARY.places(header)}
    return [header[place] for place in sorted(places)]


class Fields:
    def __init__(
        self, path: Path, fields: pd.DataFrame, settings: RoadSettings, notes: Notes
    ) -> None:
        header = list(map(str, fields))
        _check_named(path, header, settings)
        self._settings, self._notes, self._named = settings, notes, settings.columns or {}
        vocabulary = _vocabulary(settings)
        # The first column is never blank, so no feature is taken for an empty row.
        columns = {0: _texts(pd.Series(fields.index))}
        columns |= {1 + place: _texts(fields.iloc[:, place]) for place in vocabulary.places(header)}
        self._table = table = Table.from_cells(
            path, Cells(["", *header], columns, 1), vocabulary, settings
        )

        keys, codes = set(map(key_of, header)), set(table.words("facility_type")) - {""}
        self._is_faf5 = {"dir", "class"} <= keys and (
            "signrte" in keys
            or (codes <= set(classes.FAF5) and bool({"41", "50", "roadname"} & (codes | keys)))
        )
        self._is_geofabriks = "fclass" in keys and bool(codes & set(OSM_CLASSES))
        self._is_nhs = "sign1" in keys and not self._is_faf5
        self.join = "ends" if self._is_faf5 else "crossings" if self._is_nhs else None
        if self.join:
            known = "FAF5" if self._is_faf5 else "the National Highway System"
            notes.append(f"roads: read as {known}, by its columns.")
        if table.has("allowed_uses"):
            notes.append("roads: allowed_uses is read only in GMNS. Remove lines closed to cars.")
        if table.has("grade"):
            notes.append("roads: grade is read only in GMNS. A line's heights come from its z.")

    def ways(self, drawn_m: Floats, *, is_in_us: bool) -> pd.DataFrame:
        """The columns of `Linework.ways`, for the features that are drawn and open to cars."""
        names = self._names()
        types = self._types(self._table)
        keys = pd.Series(types).map({each: key_of(each) for each in set(types)}).astype("category")
        is_closed = is_of_type(keys, _NOT_FOR_CARS) & (drawn_m > 0)
        if is_closed.any():
            which = listed(sorted(set(types[is_closed])), 6)
            self._notes.append(
                f"roads: left out {counted(is_closed.sum(), 'line')} not for cars ({which})."
            )
        if not (is_kept := (drawn_m > 0) & ~is_closed).any():
            raise InputError(f"{self._table.path}: no line is a road for cars. Give another layer.")

        table, is_ferry = self._table.where(is_kept), is_of_type(keys, FERRY)
        ways = pd.DataFrame({"name": names, "facility_type": types}, dtype=object)
        ways = ways.assign(is_ferry=is_ferry)[is_kept]
        (mps, back_mps) = self._speeds_mps(table, ways, is_in_us)
        direction = self._directions(table)
        return ways.assign(
            length_m=self._lengths_m(table, drawn_m[is_kept]),
            mps=np.where(direction == _BACKWARD, np.nan, mps),
            back_mps=np.where(direction == _FORWARD, np.nan, back_mps),
        )

    def _names(self) -> np.ndarray:
        number, name = (self._table.labels(role) for role in ("sign1", "name"))
        text = number.where(number != "", name)
        if self.join:  # FHWA signs a state's routes S, and a county's C.
            text = text.str.replace(r"^([SC]) ?(\d)", r"\1R-\2", regex=True)
        return labels_of(text, are_names=True)

    def _types(self, table: Table) -> np.ndarray:
        text = table.labels("facility_type").str.replace(r"^0(\d)$", r"\1", regex=True)
        words = classes.words_for(key_of(table.name("facility_type")), set(text))
        return labels_of(text.map(classes.FAF5 if self._is_faf5 else words).fillna(text))

    def _directions(self, table: Table) -> np.ndarray:
        role = "oneway" if table.has("oneway") else "direction"
        words, key = table.words(role), key_of(table.name(role))
        found, known = set(words), dict(_DIRECTIONS)
        is_compass = role == "direction" and all(re.fullmatch(_COMPASS, word) for word in found)
        if is_compass and "direction" not in self._named:
            if not self._is_nhs:
                self._notes.append(
                    "roads: no field tells of one-way roads, so every line is two-way."
                )
            return np.zeros(len(table))
        if found & {"b", "ft", "tf"} or self._is_geofabriks or key == "dirtravel":
            known |= {"f": _FORWARD, "t": _BACKWARD}  # From and To, and not False and True.
            del known["n"]  # Beside these, Esri's means closed.
        elif key != "directed":
            del known["f"], known["t"]
        table.refuse(
            ~words.isin(list(known)).to_numpy(),
            role,
            "is no direction that we can be sure of. Give 0 for two-way, 1 for the way that the "
            "line is drawn and -1 against it; or set roads.columns: {direction: null}.",
        )
        return words.map(known).to_numpy(float)

    def _speeds_mps(self, table: Table, ways: pd.DataFrame, is_in_us: bool) -> list[Floats]:
        """Forward and backward. A model's speeds for each direction fill in for a missing limit."""
        default, is_ferry = self._settings.default_speed, ways["is_ferry"].to_numpy()
        limit, *by_direction = (
            self._stated_mps(table, role, is_in_us)
            for role in ("free_speed", "ab_speed", "ba_speed")
        )
        speeds = [np.where(np.isnan(limit), each, limit) for each in by_direction]
        if count := np.count_nonzero(np.isnan(speeds).all(axis=0) & ~is_ferry):
            how = "one assumed by class (see roads.columns and roads.default_speed)"
            how = "roads.default_speed" if default else how
            self._notes.append(f"roads: {counted(count, 'line')} with no speed, driven at {how}.")
        is_interstate = ways["name"].astype(str).str.match(r"I-\d+[CEW]?$")
        types = ways["facility_type"].mask(
            is_interstate & (ways["facility_type"] == ""), "interstate"
        )
        assumed_mps = (
            default * self._unit_mps(table.name("free_speed"), is_in_us)
            if default
            else usual_mps(types)
        )
        return [np.where(np.isnan(each), assumed_mps * ~is_ferry, each) for each in speeds]

    def _stated_mps(self, table: Table, role: str, is_in_us: bool) -> Floats:
        """NaN for none, which FHWA's files also write as 99 or 999."""
        speed = table.numbers(role, optional=True, unit=_SPEED_UNIT)
        if self.join:
            speed = np.where(speed > _MOST_POSTED_MPH, np.nan, speed)
        table.refuse(
            speed > _MOST_SPEED, role, f"is no speed. Give up to {_MOST_SPEED}, or 0 for none."
        )
        own_unit = table.words(role).str.extract(f"{_SPEED_UNIT}$", expand=False)
        is_bare = (speed > 0) & own_unit.isna().to_numpy()
        unit_mps = self._unit_mps(table.name(role), is_in_us) if is_bare.any() else MPS_PER_KMH
        factor = np.select([is_bare, own_unit == "mph"], [unit_mps, MPS_PER_MPH], MPS_PER_KMH)
        return np.where(speed > 0, speed * factor, np.nan)

    def _unit_mps(self, field: str, is_in_us: bool) -> float:
        if typed := self._settings.speed_unit:
            return units.typed_speed_mps(typed)
        if "mph" in key_of(field) or self.join:
            return MPS_PER_MPH
        if re.search("kph|kmh", key_of(field)) or self._is_geofabriks:
            return MPS_PER_KMH
        unit = "mph, as in the US" if is_in_us else "km/h, as outside the US"
        self._notes.append(f"roads: speeds are read in {unit}. roads.speed_unit says otherwise.")
        return MPS_PER_MPH if is_in_us else MPS_PER_KMH

    def _lengths_m(self, table: Table, drawn_m: Floats) -> Floats:
        """A field of lengths is often stale or in degrees, so it counts only with its unit."""
        typed = self._settings.length_unit
        if not (typed or self._is_faf5):
            if self._named.get("length"):
                raise InputError(
                    "roads.columns names a length. Give its unit in roads.length_unit."
                )
            return drawn_m
        unit_m = units.typed_length_m(typed) if typed else METRES_PER_MILE
        stated_m = table.numbers("length", 0, 4e7 / unit_m, optional=True) * unit_m
        is_stated = stated_m > 0
        if (
            is_stated.any()
            and not 0.8 < (ratio := np.median((stated_m / drawn_m)[is_stated])) < 1.5
        ):
            self._notes.append(
                f"roads: {table.name('length')} is typically {ratio:,.3g} times the drawn line. "
                "Check roads.length_unit, or set roads.columns: {length: null}."
            )
        return np.where(is_stated, stated_m, drawn_m)


def _vocabulary(settings: RoadSettings) -> Vocabulary:
    named = settings.columns or {}
    vocabulary = _VOCABULARY.renamed({role: name for role, name in named.items() if name})
    unread = [each for each, name in named.items() if not name]
    for role in unread + [rival for each in named for rival in _RIVALS.get(each, ())]:
        del vocabulary.names[role]
    return vocabulary


def _check_named(path: Path, header: list[str], settings: RoadSettings) -> None:
    found = _vocabulary(settings).match(header)
    for role, name in (settings.columns or {}).items():
        if name and role not in found:
            raise InputError(
                f"{path}: no column for {role} named '{listed([name])}'. Correct roads.columns. "
                f"Its columns: {listed(header, 20) or 'none'}."
            )


def _texts(column: pd.Series) -> pa.Array:
    """A GIS stores whole numbers as floats wherever some are missing."""
    texts = (
        column.astype(str).mask(column.isna(), "").str.replace(r"^(-?\d+)\.0+$", r"\1", regex=True)
    )
    return pa.array(texts.to_numpy(object), pa.large_string())
