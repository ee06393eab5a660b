"""What the local drivers got from each station in the run's days."""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.jit import kernel
from evsched_mpi.congestion.port_groups import PlugUses
from evsched_mpi.model.inputs import Flags, Floats, Rows
from evsched_mpi.model.schedule import LocalDrivers
from evsched_mpi.model.units import SECONDS_PER_HOUR
from evsched_mpi.prepare.preparation import Catalogue
from evsched_mpi.results.load import Supplies
from evsched_mpi.scenario import Scenario
from evsched_mpi.schedule.money import usd_per_kwh_at

_MEAN_KW = 58.7  # 32.2 kWh in 32.9 minutes, at the station of EPFL's DESL.


class LocalSessions(NamedTuple):
    uses: PlugUses
    waited: Flags  # By use.
    turned_away: np.ndarray  # By the site of first choice.


class LocalUse(NamedTuple):
    columns: dict[str, np.ndarray]  # Of /stations.
    supplies: Supplies


def local_sessions(
    catalogue: Catalogue, drivers: LocalDrivers | None, visits: np.ndarray, period_s: float
) -> LocalSessions:
    """Drivers go on coming after the period, for the sake of late trips. Those are left out."""
    drivers, first = drivers or LocalDrivers.nobody(), catalogue.sites.first_station
    return _sort_out(drivers, visits, period_s + catalogue.clocks.station_lag_s[first])


def local_use(
    catalogue: Catalogue, sessions: LocalSessions, group: Rows, period_s: float, scenario: Scenario
) -> LocalUse:
    """`group` is the group of ports that served each session."""
    ports, sites = catalogue.inputs.stations.ports, catalogue.sites
    uses, n_stations = sessions.uses, len(sites.of_station)
    power_kw = sites.groups.power_kw.clip(max=_MEAN_KW).astype(np.float32)
    supplies = Supplies(
        ports.station.take(group), uses.start_s, uses.charge_s, power_kw.take(group)
    )
    tariffs = sites.tariffs.of_station, sites.tariffs.priced(scenario)
    n_served, n_waited, energy_kj, busy_s, paid_usd = _add_up(supplies, sessions.waited, *tariffs).T
    turned_away = np.zeros(n_stations, np.int64)
    turned_away[sites.first_station] = sessions.turned_away
    offered_s = np.bincount(ports.station, sites.groups.working_plugs).clip(min=1) * period_s
    columns = {
        "local_sessions": n_served.astype(np.int64),
        "local_waited": n_waited.astype(np.int64),
        "local_turned_away": turned_away,
        "local_energy_kwh": energy_kj / SECONDS_PER_HOUR,
        "local_paid_usd": paid_usd,
        "local_utilisation": busy_s / offered_s,
    }
    return LocalUse(columns, supplies)


@kernel
def _sort_out(drivers: LocalDrivers, visits: np.ndarray, until_s: Floats) -> LocalSessions:
    """Those who come before `until_s`, which is by site."""
    bank, start_s = np.empty(len(visits), np.int32), np.empty(len(visits))
    charge_s, waited = np.empty(len(visits), np.float32), np.empty(len(visits), np.bool_)
    turned_away, end = np.zeros(len(until_s), np.int64), 0
    for driver, visit in enumerate(visits):
        site, arrive_s = drivers.site[driver], drivers.arrive_s[driver]
        if arrive_s >= until_s[site]:
            continue
        if visit.wait_s == np.inf:
            turned_away[site] += 1
        else:
            bank[end], start_s[end] = visit.bank, arrive_s + visit.wait_s
            charge_s[end], waited[end] = drivers.charge_s[driver], visit.wait_s > 0
            end += 1
    return LocalSessions(
        PlugUses(bank[:end], start_s[:end], charge_s[:end]), waited[:end], turned_away
    )


@kernel
def _add_up(supplies: Supplies, waited: Flags, tariff: Rows, tariffs: np.ndarray) -> Floats:
    """[station, (sessions, those that waited, kilojoules, seconds, dollars)]"""
    sums = np.zeros((len(tariff), 5))
    for row, station in enumerate(supplies.station):
        energy_kj = supplies.length_s[row] * supplies.power_kw[row]
        usd_per_kwh = usd_per_kwh_at(supplies.start_s[row], tariffs[tariff[station]])
        sums[station, 0] += 1
        sums[station, 1] += waited[row]
        sums[station, 2] += energy_kj
        sums[station, 3] += supplies.length_s[row]
        sums[station, 4] += energy_kj * usd_per_kwh / SECONDS_PER_HOUR
    return sums
