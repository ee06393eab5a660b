import numpy as np
import pandas as pd
import pytest

from evsched_mpi.parallel.world import World
from evsched_mpi.results.load import Supplies, load_by_hour
from tests.worlds import evsched


@pytest.mark.parametrize("seed", range(3))
def test_the_load_equals_a_meter_read_every_second(seed):
    random, lag_s = np.random.default_rng(seed), np.array([0.0, 3600, 10800, 0])
    station, start_s = (
        random.integers(3, size=200, dtype=np.int32),
        random.integers(200_000, size=200),
    )
    length_s, power_kw = random.integers(1, 9000, 200), random.integers(5, 300, 200)
    columns = station, 1.0 * start_s, length_s.astype("f4"), power_kw.astype("f4")
    blocks = [
        Supplies(*(each[part] for each in columns)) for part in np.split(np.arange(200), [70])
    ]

    meter_kw = np.zeros((4, 4 * 86400))
    for row, first_s in enumerate(86400 + start_s - lag_s[station].astype(int)):
        meter_kw[station[row], first_s : first_s + length_s[row]] += power_kw[row]
    quarters_kw = meter_kw.reshape(4, 4, 24, 4, 900).mean(axis=4)
    energy_kwh, peak_kw = load_by_hour(World(), blocks, lag_s)
    assert energy_kwh == pytest.approx(quarters_kw.sum(axis=(1, 3)) / 4)
    assert peak_kw == pytest.approx(quarters_kw.max(axis=(1, 3)))


def test_a_stations_load_and_year_by_hand(study):
    """Two cars charge side by side at 50 kW, 50 kWh each, from 02:05."""
    prices = {"station_per_kwh": 0.5, "supply_per_kwh": 0.1, "demand_charge_per_kw_month": 2}
    study.straight_road(9, [5, 5], n_cars=2, demand={"days": 1}, economics=prices)
    stations = pd.read_csv(path := study.folder / "stations.csv")
    stations[:1].assign(plugs=2, network="=Volt").to_csv(path, index=False)
    result = study.run()
    assert result.stations[["network", "peak_kw"]].values.tolist() == [["=Volt", 100]]

    assert evsched("export", result.path, study.folder / "out")[0] == 0
    load, money = (pd.read_csv(study.folder / f"out/{name}.csv") for name in ("load", "finances"))
    assert load.mean_kw[1:5].tolist() == pytest.approx([0, 100 * 55 / 60, 100 * 5 / 60, 0])
    margin_usd = 36_400 * (0.5 - 0.1) - 12 * 100 * 2 - 2 * 4000
    assert money.iloc[0, 3:-1].tolist() == pytest.approx(
        [100, 36_400, 18_200, 3640, 2400, 8000, margin_usd, 520_000, 520_000 / margin_usd]
    )
    assert "grid's capacity" in (study.folder / "out/about.txt").read_text()


def test_local_drivers_count_and_no_station_passes_its_power(study):
    result = study.mixed_grid(stations={"local_use_percent": 30, "merge_m": 5_000}).run(
        "congestion.method=none"
    )
    stations, ports = result.stations.set_index("station_id"), result.ports
    daily_kwh = result.table("load").groupby("station_id").mean_kw.sum()
    assert daily_kwh.tolist() == pytest.approx(
        (stations.energy_kwh + stations.local_energy_kwh).tolist(), rel=1e-5
    )
    assert stations.local_energy_kwh.min() > 0
    assert (
        stations.peak_kw <= (ports.plugs * ports.power_kw).groupby(ports.station_id).sum() + 0.01
    ).all()
