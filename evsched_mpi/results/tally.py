"""Totals by station, port group and link. Each rank adds up its own blocks of trips."""

from typing import NamedTuple

import numpy as np

from evsched_mpi.model.inputs import Floats, Rows
from evsched_mpi.model.schedule import Status
from evsched_mpi.parallel.world import World
from evsched_mpi.results.load import Supplies, load_by_hour
from evsched_mpi.results.outcome import Columns, Schedule

_SUMS = ("sessions", "energy_kwh", "busy_s", "total_wait_s", "paid_usd")


class Totals(NamedTuple):
    """The whole run's, on rank 0."""

    by_station: Columns
    by_group: Columns
    by_link: Columns
    hourly_kwh: Floats  # As `load_by_hour` gives them, like the next.
    hourly_peak_kw: Floats


class _Sums:
    """Of the stops at each of some places. The last row is their longest wait."""

    def __init__(self, world: World, n_places: int) -> None:
        self._world, self._figures = world, np.zeros((len(_SUMS) + 1, n_places))

    def add(self, place: Rows, stops: Columns) -> None:
        """Rank 0 adds each rank's block in turn, which is the order of the trips."""
        wait_s, busy_s = stops["start_s"] - stops["arrive_s"], stops["end_s"] - stops["start_s"]
        own, place = np.zeros_like(self._figures), place.astype(np.intp)
        summed = None, stops["energy_kwh"], busy_s, wait_s, stops["paid_usd"]
        for row, amounts in enumerate(summed):
            own[row] = np.bincount(place, amounts, own.shape[1])
        np.maximum.at(own[-1], place, wait_s)
        blocks = self._world.gather(own.ravel() if len(place) else np.empty(0))
        for block in blocks.reshape(len(blocks) // max(own.size, 1), *own.shape):
            self._figures[:-1] += block[:-1]
            self._figures[-1] = np.maximum(self._figures[-1], block[-1])

    def columns(self, refused_at: Rows) -> Columns:
        turned_away = self._world.sum(np.bincount(refused_at, minlength=self._figures.shape[1]))
        sums = dict(zip([*_SUMS, "max_wait_s"], self._figures, strict=True))
        return sums | {"turned_away": turned_away}


class Tally:
    """All its methods are collective."""

    COLUMNS = ("group", "arrive_s", "start_s", "end_s", "energy_kwh", "paid_usd")  # Of /stops.

    def __init__(self, world: World, station_of_group: Rows, station_lag_s: Floats) -> None:
        self._world, self._station, self._lag_s = world, station_of_group, station_lag_s
        self._by_station = _Sums(world, len(station_lag_s))
        self._by_group = _Sums(world, len(station_of_group))
        self._supplies: list[Supplies] = []

    def add(self, stops: Columns) -> None:
        station = self._station[stops["group"]]
        self._by_station.add(station, stops)
        self._by_group.add(stops["group"], stops)
        self._supplies.append(
            Supplies.of(station, stops["start_s"], stops["end_s"], stops["energy_kwh"])
        )

    def totals(self, schedule: Schedule) -> Totals:
        """Uses up the sessions."""
        world, verdicts, n_links = self._world, schedule.verdicts, len(schedule.link_trips)
        refusing = schedule.gave_up_group[verdicts.status == Status.gave_up]
        by_station = self._by_station.columns(self._station[refusing])
        by_group = self._by_group.columns(refusing)
        # Where someone's plan fails says nothing about the road.
        link = np.where(verdicts.status == Status.invalid_plan, -1, verdicts.failed_link)
        rerouted = verdicts.rerouted
        by_link = {
            name: world.sum(np.bincount(link[is_counted], minlength=n_links))
            for name, is_counted in (
                ("failed_trips", (link >= 0) & ~rerouted),
                ("rerouted_trips", (link >= 0) & rerouted),
            )
        } | {"trips": schedule.link_trips}
        nothing = Supplies._make(column[:0] for column in self._supplies[0])
        self._supplies.append(schedule.local_use.value.supplies if world.is_root else nothing)
        load = load_by_hour(world, self._supplies, self._lag_s)
        return Totals(by_station, by_group, by_link, *load)
