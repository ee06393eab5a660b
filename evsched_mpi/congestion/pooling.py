"""Says which station served each session, where several at one point share a queue."""

import numpy as np

from evsched_mpi.compiling.jit import kernel
from evsched_mpi.model.inputs import Floats, Offsets, Rows
from evsched_mpi.parallel.world import World
from evsched_mpi.support.arrays import offsets_of

_USE = np.dtype([("start_s", "f8"), ("end_s", "f8"), ("site", "i8")])


def stations_used(
    world: World, sessions: np.ndarray, start_s: Floats, site_of_station: Rows, station_plugs: Rows
) -> Rows:
    """For each of this rank's sessions, the row of the station that owns its plug."""
    by_site = np.argsort(site_of_station, kind="stable").astype(np.int32)
    members = offsets_of(np.bincount(site_of_station))
    station = by_site[members[:-1]][sessions["site"]]
    is_pooled = np.diff(members) > 1
    if not is_pooled.any():
        return station

    pooled = np.flatnonzero(is_pooled[sessions["site"]])
    uses = np.empty(len(pooled), _USE)
    uses["start_s"], uses["site"] = start_s[pooled], sessions["site"][pooled]
    uses["end_s"] = start_s[pooled] + sessions["charge_s"][pooled]
    uses = world.gather(uses)
    owner = np.repeat(by_site, station_plugs[by_site])
    first_plug = offsets_of(station_plugs[by_site])[members]
    plug = _plugs_taken(uses, np.lexsort((uses["end_s"], uses["start_s"])), first_plug)
    station[pooled] = world.scatter(owner[plug], len(pooled))
    return station


@kernel
def _plugs_taken(uses: np.ndarray, order: np.ndarray, first_plug: Offsets) -> np.ndarray:
    """Each use takes the plug of its site that has been free longest."""
    free_s = np.zeros(first_plug[-1])
    taken = np.empty(len(uses), np.int64)
    for index in order:
        best = first_plug[uses[index].site]
        for plug in range(best + 1, first_plug[uses[index].site + 1]):
            if free_s[plug] < free_s[best]:
                best = plug
        taken[index], free_s[best] = best, uses[index].end_s
    return taken
