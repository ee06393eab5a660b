"""Several sets of stations as one: each replaces the earlier ones in the states that it covers."""

import numpy as np
import pandas as pd

from evsched_mpi import places
from evsched_mpi.places.gazetteer import state_borders
from evsched_mpi.support.wording import Notes, counted, listed

NATIONAL_STATES = 40

# A state's file often has a few stations over the border, which must not wipe out the neighbour.
_STRAY_OF_FILE, _STRAY_OF_STATE = 0.02, 0.1
_SAME_PLACE_M = 500.0
_TERRITORIES = ("PR", "GU", "VI", "AS", "MP")  # Our borders lack them.


def states_of(rows: pd.DataFrame) -> np.ndarray:
    """Each row's own state, or else that of its longitude and latitude."""
    states = np.array(rows["state"].tolist(), "U2")
    if (is_blank := (states == "") & rows["longitude"].notna().to_numpy()).any():
        states[is_blank] = places.state_of(rows["longitude"][is_blank], rows["latitude"][is_blank])
    return states


def us_states_of(rows: pd.DataFrame) -> np.ndarray:
    """Empty abroad, where a code may even be a US state's, as Western Australia's is."""
    states = states_of(rows)
    is_abroad = places.state_of(rows["longitude"], rows["latitude"]) == b""
    is_at_home = np.isin(states, list(state_borders())) & ~(is_abroad & rows["longitude"].notna())
    return np.where(is_at_home | np.isin(states, _TERRITORIES), states, "")


def covered_states(n_later: pd.Series, earlier: pd.DataFrame) -> list[str]:
    """`n_later` counts a later file's stations by state."""
    n_earlier = earlier.groupby("state")["station_id"].nunique().reindex(n_later.index)
    is_stray = (n_later < _STRAY_OF_FILE * n_later.sum()) & (n_later < _STRAY_OF_STATE * n_earlier)
    return sorted(n_later.index[~is_stray | (len(n_later) >= NATIONAL_STATES)])


def laid_over(
    earlier: pd.DataFrame, later: pd.DataFrame, n_later: pd.Series, name: str, notes: Notes
) -> pd.DataFrame:
    states = covered_states(n_later, earlier)
    is_replaced = np.isin(us_states_of(earlier), states) | _listed_again(earlier, later)
    n_replaced = earlier["station_id"][is_replaced].nunique()
    where = f"covers {listed(states)}" if states else "covers no US state"
    notes.append(
        f"stations: {name} {where}. Its {counted(later['station_id'].nunique(), 'station')} "
        f"replace {n_replaced:,} of the earlier ones."
    )
    return joined(earlier[~is_replaced], later, notes)


def joined(earlier: pd.DataFrame, later: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """The later stations keep their ids, and an earlier one with the same id gets another."""
    if earlier.empty or later.empty:
        return later if earlier.empty else earlier
    old, new = (np.array(rows["station_id"].tolist()) for rows in (earlier, later))
    if old.dtype.kind != new.dtype.kind:
        old, new = old.astype(str), new.astype(str)
    if (clashes := np.isin(old, new)).any():
        example = old[clashes].tolist()[0]
        old, new = _apart(old, new, clashes)
        notes.append(
            f"stations: ids are changed where a later file has them too ({len(set(old[clashes])):,}"
            f" in all; {listed([example])} is now {listed(old[clashes][:1])})."
        )
    rows = pd.concat([earlier, later], ignore_index=True)
    return rows.assign(station_id=np.concatenate([old, new]))


def _listed_again(earlier: pd.DataFrame, later: pd.DataFrame) -> np.ndarray:
    """Whether the later file has the same id at the same place."""
    spots = later.drop_duplicates("station_id")
    spots = spots.set_index(spots["station_id"].astype(str))[["x_m", "y_m"]]
    apart_m = spots.reindex(earlier["station_id"].astype(str)) - earlier[["x_m", "y_m"]].to_numpy()
    return np.hypot(*apart_m.to_numpy(float).T) < _SAME_PLACE_M


def _apart(old: np.ndarray, new: np.ndarray, clashes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A number gains a leading 1, as 7 becomes 1007 where ids reach 999. Text gains a suffix."""
    if old.dtype.kind == "i":
        ids = np.concatenate([old, new])
        n_digits = len(str(max(int(ids.max()), -int(ids.min()))))
        if n_digits < 18:
            return old + clashes * np.where(old < 0, -1, 1) * 10**n_digits, new
        old, new = old.astype(str), new.astype(str)
    suffix = "-earlier"
    while np.isin(np.strings.add(old[clashes], suffix), np.concatenate([old, new])).any():
        suffix += "+"
    return np.where(clashes, np.strings.add(old, suffix), old), new
