"""inputs/us-today.yaml on real stations, beside what is observed. See docs/validation.md.

The argument is a folder with us/stations-2026-composite.csv, observed/sessions.csv,
observed/nyland-1000-km.csv, observed/utah-aadt-2023.csv, observed/utah-remote-counts.csv and
nextgen-florida-2022.csv.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import evsched_mpi
from evsched_mpi.model.inputs import Models
from evsched_mpi.model.units import METRES_PER_MILE, SECONDS_PER_DAY, SECONDS_PER_HOUR
from evsched_mpi.results.reader import Result
from evsched_mpi.results.summary_text import format_table
from evsched_mpi.scenario import scenario_from_dict
from evsched_mpi.schedule.rules import rules_of
from evsched_mpi.sources.cars.reading import read_models
from run.benchmarks.validate_cars import drive_errors
from run.benchmarks.validate_counts import utah_rows
from run.benchmarks.validate_demand import florida_flows, trip_lengths

PLUG_KW = 172.5  # Of the station whose sessions were recorded.
PLUGS_IN_USE_PERCENT = {
    "": 16,
    "DC": 38,
    "CA": 24,
    "NJ": 22,
    "FL": 20,
    "ND": 2.6,
    "MT": 1.9,
    "SD": 1.1,
}
Row = tuple[str, str, str]


def main(data: Path, output: Path) -> None:
    stations = f"stations.path={data / 'us' / 'stations-2026-composite.csv'}"
    command = ["mpirun", "-n", "2", sys.executable, "-m", "evsched_mpi", "inputs/us-today.yaml"]
    subprocess.run([*command, "--set", stations, "--output", output], check=True)
    result, sessions = evsched_mpi.open_result(output), pd.read_csv(data / "observed/sessions.csv")
    rows = [("", "evsched", "Observed"), *trips(result), *stops(result, sessions), *plugs(result)]
    print("\nThe trips are synthetic.", *format_table(rows), sep="\n")
    print("", *format_table(list(session_times(sessions))), "", sep="\n")
    errors = drive_errors(data / "observed/nyland-1000-km.csv")
    print(
        f"{len(errors)} drives of 1,000 km: median error {errors.error_min.abs().median():.0f} min"
    )
    print("Mean bias, min:", errors.groupby("model").error_min.mean().round().to_dict(), "\n")
    for title, figures in (
        ("All cars (fitted)", trip_lengths()),
        ("Florida", florida_flows(data / "nextgen-florida-2022.csv")),
    ):
        for name, figure in figures.items():
            print(f"{title}, {name}: {figure:,.2f}".removesuffix(".00"))
    print("", *format_table(list(utah_rows(data / "observed", output.parent))), sep="\n")


def trips(result: Result) -> Iterator[Row]:
    trip = result.vehicles
    made = trip[trip.status.isin(["scheduled", "no_charge_needed"])]
    yield f"Trips made by EV, of {len(trip):,}", f"{len(made) / len(trip):.2%}", ""
    for status in ("took_petrol", "infeasible", "gave_up"):
        yield f"  {status}", f"{(trip.status == status).sum():,}", ""
    is_long = trip.petrol_distance_m > 1000 * METRES_PER_MILE
    shares = is_long[made.index].mean(), trip.n_stops[is_long].sum() / trip.n_stops.sum()
    yield "Over 1,000 miles: of trips made / of stops", "{:.1%} / {:.1%}".format(*shares), ""
    miles = made.petrol_distance_m / METRES_PER_MILE
    shares = np.histogram(miles, [0, 150, 300, np.inf])[0] / len(made)
    lengths = " / ".join(f"{100 * share:.1f}" for share in shares)
    yield "EV trips to 150, to 300 and over 300 miles, %", lengths, "38.1 / 33.2 / 28.6"
    yield "Mean battery, kWh (an input)", f"{trip.battery_kwh.mean():.0f}", "60 to 85"
    local = made[made.origin_state == "CA"]
    for which, some in (("all", local), ("with a stop", local[local.n_stops > 0])):
        on_the_way_s = (some.arrive_s - some.depart_s - some.rest_s).sum()
        extra = on_the_way_s / some.petrol_drive_s.sum() - 1
        yield f"Extra time from California, {which}", f"{extra:.1%}", "5 to 10% (a model)"


def stops(result: Result, real: pd.DataFrame) -> Iterator[Row]:
    stop = result.stops.merge(result.stations[["station_id", "lag_s", "connectors"]])
    wait_s, is_tesla = stop.start_s - stop.arrive_s, ~stop.connectors.str.contains("ccs|chademo")
    for where, waits_s in (("all", wait_s), ("Tesla's", wait_s[is_tesla])):
        yield f"Long trips' sessions that wait, {where}", f"{(waits_s > 0).mean():.1%}", ""
    tesla = result.stations[~result.stations.connectors.str.contains("ccs|chademo")]
    n_waits = (wait_s[is_tesla] > 0).sum() + tesla.local_waited.sum()
    share = n_waits / (tesla.sessions + tesla.local_sessions).sum()
    yield "All sessions that wait, Tesla's", f"{share:.1%}", "0.6%"
    n_sessions = len(stop) + result.summary["local_sessions"]
    yield "Sessions a year, million", f"{n_sessions * 365 / 7e6:.0f}", "141"
    yield "Local drivers turned away", f"{result.summary['local_turned_away']:,}", ""
    hour = (stop.start_s - stop.lag_s) % SECONDS_PER_DAY / SECONDS_PER_HOUR
    yield "Stops from midnight to 05:00", f"{(hour < 5).mean():.1%}", "2.7% (of departures)"
    for name, ours, theirs in (
        ("Session, kWh", stop.energy_kwh, real["Energy (Wh)"] / 1000),
        ("Session, minutes", (stop.end_s - stop.start_s) / 60, real["Stay (min)"]),
        ("Charge on arrival, %", stop.soc_in, real["SOC arrival"]),
        ("Charge on leaving, %", stop.soc_out, real["SOC departure"]),
    ):
        yield name, f"{ours.mean():.1f}", f"{theirs.mean():.1f}"


def plugs(result: Result) -> Iterator[Row]:
    station = result.stations
    for state, seen in PLUGS_IN_USE_PERCENT.items():
        some = station[station.state.str.startswith(state)]
        trips, local = (
            (some[name] * some.working_plugs).sum() / some.plugs.sum()
            for name in ("utilisation", "local_utilisation")
        )
        yield (
            f"Plugs in use, {state or 'US'} (by trips)",
            f"{trips + local:.1%} ({trips:.1%})",
            f"{seen}%",
        )


def session_times(sessions: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
    """Each way of timing a charge, on the real sessions that the station did not throttle."""
    is_free = sessions["Controlled session (0=False, 1=True)"] == 0
    real = sessions[is_free & (sessions["Energy (Wh)"] > 5000)]
    models = read_models(scenario_from_dict({"fleet": {"models": "us"}}), [])[0]
    shape = models.share @ (models.curve_kw / models.max_kw[:, None])
    soc = np.arange(101)
    is_passed = (soc >= real[["SOC arrival"]].to_numpy() - 1) & (
        soc <= real[["SOC departure"]].to_numpy()
    )
    kw_per_shape = real["Pmax (W)"] / 1000 / (shape * is_passed).max(axis=1)
    curves_kw = {
        "constant": None,
        "taper": None,
        "the us fleet's mean curve": np.tile(models.share @ models.curve_kw, (len(real), 1)),
        "its shape, at the session's own peak": np.outer(kw_per_shape, shape),
    }
    yield f"Time of {len(real)} real sessions, by", "Median error", "Median bias"
    for name, curve_kw in curves_kw.items():
        error = _minutes(real, name, curve_kw) / real["Stay (min)"] - 1
        yield name, f"{error.abs().median():.0%}", f"{error.median():+.0%}"


def _minutes(real: pd.DataFrame, name: str, curve_kw: np.ndarray | None) -> np.ndarray:
    """By the steps that the planner would be given, with no overhead."""
    soc_in, soc_out = (real[[f"SOC {end}"]].to_numpy() for end in ("arrival", "departure"))
    if curve_kw is None:
        rules = rules_of(scenario_from_dict({"charging": {"curve": name}}))
    else:
        unused = np.zeros(len(real))
        cars = Models(*[unused] * 4, curve_kw.max(axis=1), unused, curve_kw, *[unused + np.inf] * 3)
        rules = rules_of(scenario_from_dict({}), cars)
    gain_soc = np.diff(np.clip([0, *rules.curve_soc], soc_in, soc_out))
    kwh = gain_soc * real[["Energy (Wh)"]].to_numpy() / 1000 / (soc_out - soc_in)
    by_power_s = kwh * np.maximum(1 / PLUG_KW, rules.curve_per_kw) * SECONDS_PER_HOUR
    return np.maximum(by_power_s, gain_soc * rules.curve_s_per_soc).sum(axis=1) / 60


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data")
    if not (folder / "observed").is_dir():
        raise SystemExit(f"{folder} has no observed data. Name the folder that has.")
    with tempfile.TemporaryDirectory() as scratch:
        main(folder, Path(scratch) / "us-today.h5")
