"""Solves an instance greedily, with h5py and numpy alone: each car drives as far as it can.

evsched instance inputs/dcfc50.yaml --set demand.scale=0.01 --output instance.h5
python run/greedy.py instance.h5 greedy.csv
evsched evaluate inputs/dcfc50.yaml greedy.csv --set demand.scale=0.01
"""

import csv
import json
import sys

import h5py
import numpy as np

SCHEDULED = 0
ROUNDING_M = 1e-6


def greedy_stops(candidates, start_m, window_m, finish_m):
    """Rows of `candidates`. A car's reach is how far along its route its charge would take it."""
    need_m = candidates["energy_m"] + candidates["detour_m"]
    after_m = candidates["energy_m"] - candidates["detour_m"] + window_m
    reach_m = start_m
    while reach_m + ROUNDING_M < finish_m:
        gain_m = np.where(need_m <= reach_m + ROUNDING_M, after_m - reach_m, 0)
        if gain_m.max(initial=0) <= 0:
            return
        yield (best := gain_m.argmax())
        reach_m = after_m[best]


def all_stops(file):
    charging = json.loads(file.attrs["scenario"])["charging"]
    floor, ceiling = charging["min_soc"], charging["max_soc"]
    reserve = max(charging["reserve_soc"] - floor, 0)
    cars, routes, candidates = (
        {name: column[:] for name, column in file[table].items()}
        for table in ("vehicles", "routes", "candidates")
    )
    for car in np.flatnonzero(cars["status"] == SCHEDULED):
        route, m_per_soc = cars["route"][car], cars["range_m"][car] / 100
        first, count = routes["first_candidate"][route], routes["n_candidates"][route]
        own = {name: column[first : first + count] for name, column in candidates.items()}
        start_m = (cars["start_soc"][car] - floor) * m_per_soc
        finish_m = routes["energy_m"][route] + reserve * m_per_soc
        for row in greedy_stops(own, start_m, (ceiling - floor) * m_per_soc, finish_m):
            where = (own[name][row] for name in ("link_index", "station_id", "route_m"))
            yield cars["trip_id"][car], *where


def main(instance, output):
    with h5py.File(instance) as file, open(output, "w", newline="", encoding="utf-8") as stream:  # noqa: PTH123
        writer = csv.writer(stream)
        writer.writerow(["trip_id", "link_index", "station_id", "route_m"])
        for stop in all_stops(file):
            writer.writerow(cell.decode() if isinstance(cell, bytes) else cell for cell in stop)


if __name__ == "__main__":
    main(*sys.argv[1:])
