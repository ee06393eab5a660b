"""What hills, weather, return trips and tariffs each do to a national week."""

import tempfile
from pathlib import Path

import evsched_mpi
from evsched_mpi.results.reader import Result
from evsched_mpi.results.summary_text import format_table

# Assumed prices around the preset's $0.48: by station, and by the hour at all stations alike.
BY_STATION = "station_id,price_per_kwh\n" + "".join(
    f"{n},{(0.36, 0.48, 0.60)[n % 3]}\n" for n in range(1, 20_000)
)
BY_HOUR = "from_hour,to_hour,price_per_kwh\n16,21,0.66\n21,16,0.40\n"
RETURNS = {"demand.return_trips": True}


def figures(result: Result) -> dict[str, str]:
    summary, stops, trips = result.summary, result.stops, result.vehicles
    n_by_ev = trips.arrive_s.notna().sum()
    return {
        "By EV, %": f"{100 * n_by_ev / len(trips):.1f}",
        "Lost": f"{len(trips) - n_by_ev - summary['took_petrol_trips']:,}",
        "Stops": f"{len(stops):,}",
        "GWh": f"{stops.energy_kwh.sum() / 1e6:.2f}",
        "$/kWh": f"{stops.paid_usd.sum() / stops.energy_kwh.sum():.3f}",
        "Detours, h": f"{trips.detour_s.sum() / 3600:,.0f}",
        "Waiting, h": f"{trips.wait_s.sum() / 3600:,.0f}",
    }


def main(folder: Path) -> None:
    for name, text in (("stations.csv", BY_STATION), ("hours.csv", BY_HOUR)):
        (folder / name).write_text(text)
    cases = {
        "the preset": {},
        "level roads": {"fleet.terrain": False},
        "January": {"fleet.month": 1},
        "July": {"fleet.month": 7},
        "return trips": RETURNS,
        "and 30% can charge there": RETURNS | {"drivers.destination_charging_percent": 30},
        "prices by station": {"stations.tariffs": folder / "stations.csv"},
        "an evening peak": {"stations.tariffs": folder / "hours.csv"},
    }
    rows = []
    for name, settings in cases.items():
        output = folder / "result.h5"
        found = figures(
            evsched_mpi.run("inputs/us-today.yaml", settings, output=output, quiet=True)
        )
        rows.append([name, *found.values()])
        print(*rows[-1], sep="; ", flush=True)
    table = format_table([["Case", *found], *rows])
    print("\nThe trips and the stations are synthetic.", *table, sep="\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
