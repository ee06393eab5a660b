"""What more plugs would save, by running a run's own queues again with them.

The cars keep their plans. Everything else is as the run has it: local drivers, who come in greater
numbers to more plugs, patience, ports that differ, and plugs that are out of service.
"""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evsched_mpi.congestion.assessment import Arrivals, gather_arrivals, queues_of
from evsched_mpi.congestion.port_groups import largest_groups
from evsched_mpi.congestion.queues import Queues
from evsched_mpi.model.inputs import Flags, Floats
from evsched_mpi.parallel.held import Held
from evsched_mpi.parallel.world import World
from evsched_mpi.pipeline import Finished
from evsched_mpi.prepare.local_drivers import draw_local_drivers
from evsched_mpi.prepare.preparation import Catalogue
from evsched_mpi.prepare.sites import sites_of
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.money import TimeValues
from evsched_mpi.schedule.timed_plans import timed_plans_of
from evsched_mpi.support.log import Log

_LEAST_USD = 0.01
_LEAST_USD_PER_S = 1e-4  # So that a scenario that puts no price on waiting still shortens it.
_PLUGS_TRIED_ONE_BY_ONE, _GROWTH = 6, 1.5


class MorePlugs(NamedTuple):
    station: int
    port_group: int
    plugs: int
    wait_saved_s: float
    slower_saved_s: float
    won_back: float  # Trips given up.


class Lots(NamedTuple):
    """Equal lots of plugs that could be added, the best first. A group's come in their order."""

    group: np.ndarray
    plugs: np.ndarray  # Fewer than a lot where the rest would save nothing.
    saved_usd: Floats


class Bottlenecks:
    """Only rank 0 has one."""

    def __init__(self, job: Job, arrivals: Arrivals, catalogue: Catalogue) -> None:
        self._job, self._arrivals, self._catalogue = job, arrivals, catalogue
        values = TimeValues.of_a_second(job.rules)
        waiting = max(values.waiting, _LEAST_USD_PER_S)
        self._usd = np.array([waiting, values.charging, values.giving_up])
        queues = queues_of(job, arrivals)
        self._losses = _losses_of(queues)

        # Held at the times that they came, cars no longer link the sites, so all are tried at once.
        served = queues.served_trips
        sessions = arrivals.sessions[served["session"]]
        sessions["arrive_s"], sessions["trip"] = served["arrive_s"], np.arange(len(served))
        slower_s = None if arrivals.slower_s is None else arrivals.slower_s[served["session"]]
        self._held = Arrivals(sessions, None, slower_s)
        self._site_losses = self._by_site(job)

    def lots(self, most_plugs: int, lot: int = 1, is_open: Flags | None = None) -> Lots:
        """At each site, plugs like those that the cars with most to gain would like best."""
        from scipy.optimize import isotonic_regression

        group, lost_usd = self._congested(is_open)
        levels, left_usd = [0], [lost_usd]
        for level in _levels(most_plugs):
            if not (left_usd[-1] > _LEAST_USD).any():
                break
            added = np.bincount(group, minlength=len(self._catalogue.sites.groups.bank)) * level
            levels.append(level)
            left_usd.append(
                self._by_site(self._with_plugs(added))[self._site_of(group)] @ self._usd
            )
        found: list[tuple[np.ndarray, ...]] = [(np.empty(0, int), np.empty(0, int), np.empty(0))]
        for each, curve_usd in (
            zip(group, np.transpose(left_usd), strict=True) if levels[-1] else ()
        ):
            saved_usd = -np.diff(np.interp(np.arange(levels[-1] + 1), levels, curve_usd))
            # A plug that saves little is worth more if the next one saves much.
            saved_usd = isotonic_regression(saved_usd, increasing=False).x
            if count := np.count_nonzero(saved_usd > _LEAST_USD):
                number = np.arange(count) // lot
                plugs = np.bincount(number)
                found.append((0 * plugs + each, plugs, np.bincount(number, saved_usd[:count])))
        lots = Lots(*map(np.concatenate, zip(*found, strict=True)))
        return Lots(*(column[np.argsort(-lots.saved_usd, kind="stable")] for column in lots))

    def promises(self, lots: Lots, count: int) -> list[MorePlugs]:
        """What the first lots save together, with each wait carried on to the cars' later stops.

        Each site has its own saving, and a share of what changes elsewhere.
        """
        ports = self._catalogue.inputs.stations.ports
        added = np.bincount(lots.group[:count], lots.plugs[:count], len(ports.plugs)).astype(int)
        if len(group := np.flatnonzero(added)) == 0:
            return []
        grown = self._with_plugs(added)
        own = (self._site_losses - self._by_site(grown))[self._site_of(group)]
        after = _losses_of(queues_of(grown, self._arrivals))
        weight = (own @ self._usd).clip(min=_LEAST_USD)
        rest = self._losses.sum(axis=0) - after.sum(axis=0) - own.sum(axis=0)
        saved = own + np.outer(weight / weight.sum(), rest)
        columns = ports.station[group], ports.number[group], added[group], *saved.T
        return [MorePlugs(*row) for row in zip(*(each.tolist() for each in columns), strict=True)]

    def _congested(self, is_open: Flags | None) -> tuple[np.ndarray, Floats]:
        """A group of ports at each site where cars lose anything, and what they lose there."""
        catalogue, pools, groups = self._catalogue, self._job.pools, self._catalogue.sites.groups
        lost_usd = self._losses @ self._usd
        pool = self._arrivals.sessions["pool"][lost_usd > 0]
        by_bank = np.bincount(pools.bank[pools.offsets[pool]], lost_usd[lost_usd > 0])
        banks = np.argsort(-by_bank, kind="stable")[: np.count_nonzero(by_bank)]
        group = largest_groups(groups.bank, groups.working_plugs)[banks]
        may_grow = catalogue.area.has_station if is_open is None else is_open
        group = group[may_grow[catalogue.inputs.stations.ports.station[group]]]
        site, first = np.unique(self._site_of(group), return_index=True)
        return group[first], self._site_losses[site] @ self._usd

    def _site_of(self, group: np.ndarray) -> np.ndarray:
        return self._catalogue.sites.of_station[
            self._catalogue.inputs.stations.ports.station[group]
        ]

    def _by_site(self, job: Job) -> Floats:
        """[site, kind of loss], if the cars came when they did."""
        pools, losses = job.pools, _losses_of(queues_of(job, self._held))
        site = pools.site[self._held.sessions["pool"]]
        return np.column_stack([np.bincount(site, each, pools.n_sites) for each in losses.T])

    def _with_plugs(self, added: np.ndarray) -> Job:
        """Only banks that work gain plugs, so the pools keep their numbers."""
        job, inputs = self._job, self._catalogue.inputs
        ports = inputs.stations.ports
        ports = ports._replace(plugs=(ports.plugs + added).astype(np.int32))
        inputs = dataclasses.replace(
            inputs, stations=dataclasses.replace(inputs.stations, ports=ports)
        )
        sites = sites_of(inputs.stations, inputs.models, job.scenario)
        catalogue = Held(
            World(), lambda: dataclasses.replace(self._catalogue, inputs=inputs, sites=sites)
        )
        last_s = job.shard.last_departure_s
        drivers = draw_local_drivers(catalogue, last_s, job.scenario, Log(silent=True))
        return dataclasses.replace(job, pools=sites.pools, local_drivers=drivers)


def bottlenecks_of(run: Finished) -> Held[Bottlenecks]:
    _, arrivals = gather_arrivals(run.job, timed_plans_of(run.job, run.plans))
    return run.catalogue.derive(lambda catalogue: Bottlenecks(run.job, arrivals, catalogue))


def _losses_of(queues: Queues) -> Floats:
    """[session, (seconds of waiting, seconds on a slower port, whether the driver gave up)]"""
    wait_s = queues.wait_s
    return np.column_stack([np.nan_to_num(wait_s, posinf=0), queues.slower_s, np.isinf(wait_s)])


def _levels(most: int) -> Iterator[int]:
    level = 0
    while level < most:
        level = level + 1 if level < _PLUGS_TRIED_ONE_BY_ONE else min(int(level * _GROWTH), most)
        yield level
