"""One rank's rows of the result, a block of trips at a time."""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.arrays import row_sums
from evsched_mpi.model.inputs import Offsets
from evsched_mpi.model.schedule import Status
from evsched_mpi.results.economics import cost_parts, tier_costs
from evsched_mpi.results.outcome import Columns, Ragged, Schedule
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.money import paid_usd
from evsched_mpi.schedule.replay import energy_taken_kwh
from evsched_mpi.support.arrays import entries_of, offsets_of, ranges_from


class Block(NamedTuple):
    """Some trips' columns, with rows in place of ids."""

    vehicles: Columns
    stops: Columns
    rests: Columns
    unmade_stops: Columns


def rows_of(job: Job, schedule: Schedule, which: np.ndarray) -> Block:
    cars, n_doorsteps = schedule.cars, int(job.scenario.charging.at_origin)
    (offsets, stops), (rest_offsets, rests), (unmade_offsets, unmade) = (
        _take(table, which) for table in (schedule.stops, schedule.rests, schedule.unmade_stops)
    )
    sessions, wait_s = stops.pop("session"), stops.pop("wait_s")
    charge_s = np.ascontiguousarray(sessions["charge_s"])
    stops["power_kw"] = job.pools.power_kw[sessions["pool"], job.pools.speed[stops.pop("entry")]]
    stops["link_index"] -= n_doorsteps
    stops["arrive_s"] = np.ascontiguousarray(sessions["arrive_s"])
    stops["start_s"] = stops["arrive_s"] + wait_s
    stops["end_s"] = stops["start_s"] + charge_s
    gain_soc = stops["soc_out"] - stops["soc_in"]
    stops["energy_kwh"] = energy_taken_kwh(cars.battery_kwh[which], offsets, gain_soc)
    tariff, tariffs = schedule.tariff_of_group[stops["group"]], schedule.tariffs
    stops["paid_usd"] = paid_usd(stops["energy_kwh"], stops["start_s"], tariff, tariffs)

    vehicles: Columns = {
        name: column[which] for name, column in schedule.verdicts._asdict().items()
    }
    for name in ("trip", "model", "depart_s", "range_m", "battery_kwh", "start_soc", "margin_soc"):
        vehicles[name] = getattr(cars, name)[which]
    for name in ("gave_up_group", "gave_up_s", "end_soc"):
        vehicles[name] = getattr(schedule, name)[which]
    vehicles["failed_link_index"] -= n_doorsteps * (vehicles["failed_link_index"] > 0)
    vehicles["n_stops"] = np.diff(offsets).astype(np.int32)
    vehicles["n_rests"] = np.diff(rest_offsets).astype(np.int32)
    vehicles["n_unmade_stops"] = np.diff(unmade_offsets)
    unmade = {name: unmade[name] for name in ("group", "link_index", "route_m", "soc_out")}
    unmade["link_index"] -= n_doorsteps
    unmade["stop"] = ranges_from(vehicles["n_stops"], vehicles["n_unmade_stops"]).astype(np.int32)
    vehicles["detour_m"] = 2 * row_sums(offsets, stops["detour_m"])
    vehicles["detour_s"] = vehicles["detour_m"] * job.rules.detour_s_per_m
    vehicles["charge_s"] = row_sums(offsets, charge_s)
    vehicles["wait_s"] = row_sums(offsets, wait_s)
    vehicles["rest_s"] = row_sums(rest_offsets, rests["end_s"] - rests["start_s"])
    vehicles["energy_kwh"] = row_sums(offsets, stops["energy_kwh"])
    # With one price, this is exactly the energy times that price, as `cost_inputs` has it.
    usual_per_kwh = tariffs["most_per_kwh"][0]
    beyond_usd = row_sums(offsets, stops["paid_usd"] - stops["energy_kwh"] * usual_per_kwh)
    vehicles["paid_usd"] = (vehicles["energy_kwh"] * usual_per_kwh + beyond_usd).clip(min=0)
    times = ("depart_s", "drive_s", "detour_s", "charge_s", "wait_s", "rest_s")
    is_made = vehicles["status"] <= Status.no_charge_needed
    vehicles["arrive_s"] = np.where(is_made, sum(vehicles[name] for name in times), np.nan)
    parts = cost_parts(vehicles, job.scenario, schedule.paid_plugs, schedule.n_scheduled)
    return Block(vehicles | tier_costs(parts), stops, rests, unmade)


def _take(table: Ragged, which: np.ndarray) -> tuple[Offsets, Columns]:
    entries = entries_of(table.offsets, which)
    offsets = offsets_of(table.offsets[which + 1] - table.offsets[which])
    return offsets, {name: column[entries] for name, column in table.columns.items()}
