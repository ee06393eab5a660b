import json

import numpy as np
import pytest

from evsched_mpi.model.inputs import Connector
from tests.sources.toy import noted, read, refusal

HEADER = "model,share,battery_kwh,wh_per_mi,max_kw,connectors,curve"


def settings(folder):
    return {"fleet.models": folder / "models.csv"}


def read_models(folder, *rows, **files):
    return read(folder, settings(folder), models="\n".join([HEADER, *rows]), **files)


def test_a_table_is_read_in_order_of_name(tmp_path):
    inputs = read_models(
        tmp_path, "b,30,60,300,100,ccs nacs,10:150 90:70 100:0", "a,10,80,250,50,,"
    )
    models = inputs.models
    assert models.name.tolist() == ["a", "b"]
    assert models.share.tolist() == [0.25, 0.75]
    assert models.battery_kwh.tolist() == [80, 60]
    assert models.connectors.tolist() == [0, Connector.ccs | Connector.nacs | Connector.j1772]
    assert np.isnan(models.curve_kw[0]).all()
    assert models.curve_kw[1, [0, 60, 80, 100]].tolist() == [100, 100, 80, 1]
    assert inputs.sources["models"].name == "models.csv"
    assert noted(inputs, "shares add up to 40")


@pytest.mark.parametrize("curve", ["0:90.0 100:10", "100%: 10 kW; 0%: 90,0 kW", "0:90,100:10"])
def test_a_curve_may_be_written_in_several_ways(tmp_path, curve):
    assert read_models(tmp_path, f'a,1,60,300,100,ccs,"{curve}"').models.curve_kw[0, 50] == 50


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("", "no usable model"),
        ("a,0,60,300,100,ccs,", "every share is 0"),
        ("a,-1,60,300,100,ccs,", "row 2, model a: share '-1' is out of range"),
        ("a,1,60,0.3,100,ccs,", "wh_per_mi '0.3' is out of range"),
        ("a,1,60,300,100,usb,", "connectors 'usb' has an unknown one"),
        ("a,1,60,300,100,ccs,0.1:100 0.8:50", "SoC in percent"),
        ("a,1,60,300,100,ccs,10:100 50:0", "is no curve"),
        ("a,1,60,300,100,ccs,10:nan", "is no curve"),
        ("a,1,60,300,100,ccs,\na,1,60,300,100,ccs,", "row 3: model 'a' is a duplicate"),
        ("a,1,6,300,9,,\nb,2,6,300,9,,\nTotal,3,12,600,18,,", "'Total' adds up the other rows"),
        ('a,"1,250",60,300,100,ccs,', "Write it with no thousands separator."),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, rows, cause):
    assert cause in refusal(tmp_path, settings(tmp_path), models=f"{HEADER}\n{rows}")


def test_a_missing_file_names_its_key(tmp_path):
    assert "Correct fleet.models" in refusal(tmp_path, settings(tmp_path))


def test_a_model_with_hardly_any_station_is_noted(tmp_path):
    rows = [f"{n},1,-100,40,{'ccs' if n else 'nacs'}" for n in range(11)]
    stations = "\n".join(["station_id,plugs,longitude,latitude,connectors", *rows])
    cars = [f"{name},1,60,300,100,{name}," for name in ("ccs", "nacs", "chademo")]
    inputs = read_models(tmp_path, *cars, stations=stations)
    assert noted(inputs, "chademo can use none of the 11 stations")
    assert noted(inputs, "nacs can use only 1 of")
    assert not noted(inputs, "ccs can use")


def test_open_ev_data_is_converted(tmp_path):
    curve = [{"percentage": 0, "power": 200}, {"percentage": 100, "power": 20}]
    car = {
        "brand": "Tesla",
        "model": "Y",
        "release_year": 2022,
        "usable_battery_size": 75,
        "energy_consumption": {"average_consumption": 20},
        "dc_charger": {"ports": ["ccs"], "max_power": 200, "charging_curve": curve},
    }
    others = [{"vehicle_type": "motorbike"}, {"dc_charger": None}, {"usable_battery_size": None}]
    file = json.dumps({"meta": {}, "data": [car, car, *(car | other for other in others)]})
    inputs = read(tmp_path, settings(tmp_path), models=file)
    assert inputs.models.name.tolist() == ["Tesla Y 2022", "Tesla Y 2022 #2"]
    assert inputs.models.wh_per_mi[0] == pytest.approx(321.87, abs=0.01)
    assert inputs.models.curve_kw[0, 50] == 110
    assert inputs.models.connectors[0] == Connector.ccs | Connector.nacs | Connector.j1772
    assert inputs.models.is_tesla[0]
    assert noted(inputs, "1 of other vehicle types; 1 with no DC charging; 1 with a missing")
    assert "Open EV Data" in inputs.sources["models"].credit


def test_open_ev_datas_placeholder_peaks_and_800_volts(tmp_path):
    curve = [{"percentage": 0, "power": 80}, {"percentage": 100, "power": 20}]
    car = {
        "usable_battery_size": 80,
        "energy_consumption": {"average_consumption": 20},
        "dc_charger": {"ports": ["ccs"], "max_power": 80, "charging_curve": curve},
    }
    cars = [
        car | {"model": "a", "charging_voltage": "800"},
        car | {"model": "b", "usable_battery_size": 79},
    ]
    inputs = read(tmp_path, settings(tmp_path), models=json.dumps({"data": cars}))
    assert inputs.models.curve_kw[:, 50].tolist() == [100, 50]
    assert inputs.models.supercharger_kw.tolist() == [100, np.inf]
    assert noted(inputs, "for 1 variant, the peak kW merely repeats")


def test_the_real_open_ev_data_gives_all_its_cars(tmp_path, shared_data):
    models = read(
        tmp_path, {"fleet.models": shared_data / "vehicles/open-ev-data-2025.json"}
    ).models
    assert len(set(models.name)) == 1282
    assert models.connectors.all()


def test_the_built_in_models_are_whole(tmp_path):
    models = read(tmp_path, {"fleet.models": "us"}).models
    assert sum("Ioniq 5" in name for name in models.name) == 1
    assert models.share.sum() == pytest.approx(1)
    np.testing.assert_allclose(models.curve_kw.max(axis=1), models.max_kw)
    peaks_kw = dict(zip(models.name, models.max_kw, strict=True))
    assert peaks_kw["Tesla Model S"] == peaks_kw["Tesla Model X"] == 250
    assert models.share[models.is_tesla].sum() == pytest.approx(0.54, abs=0.005)
    takes_all = models.is_tesla
    assert takes_all.tolist() == [name.startswith("Tesla") for name in models.name]


@pytest.mark.parametrize("points", [[(10, 100), (10, 50)], [(0.1, 90), (0.8, 50)], [(10, None)]])
def test_broken_curves_and_hybrids_are_left_out_and_counted(tmp_path, points):
    curve = [{"percentage": soc, "power": kw} for soc, kw in points]
    car = {
        "usable_battery_size": 80,
        "energy_consumption": {"average_consumption": 20},
        "dc_charger": {"ports": ["ccs"], "max_power": 100, "charging_curve": curve},
    }
    cars = [car | {"model": kind, "type": kind, "vehicle_type": "Car"} for kind in ("BEV", "phev")]
    inputs = read(tmp_path, settings(tmp_path), models=json.dumps({"data": cars}))
    assert inputs.models.name.tolist() == ["BEV"]
    assert np.isnan(inputs.models.curve_kw).all()
    assert noted(inputs, "left out 1 that are not battery cars")
    assert noted(inputs, "left out 1 broken charging curve, of BEV")


def test_a_tables_hybrids_are_left_out(tmp_path):
    kinds = ["Battery Electric Vehicle (BEV)", "Plug-in Hybrid Electric Vehicle", "PHEV", ""]
    rows = [f"m{row},1,60,300,100,ccs,,{kind}" for row, kind in enumerate(kinds)]
    table = "\n".join([f"{HEADER},Electric Vehicle Type", *rows])
    inputs = read(tmp_path, settings(tmp_path), models=table)
    assert inputs.models.name.tolist() == ["m0", "m3"]
    assert noted(inputs, "left out 2 that are not battery cars: m1, m2")


def test_a_total_that_counts_hybrids_is_refused(tmp_path):
    rows = ["a,1,6,300,9,,,BEV", "b,2,6,300,9,,,PHEV", "Total,3,12,600,18,,,"]
    table = "\n".join([f"{HEADER},type", *rows])
    assert "adds up the other rows" in refusal(tmp_path, settings(tmp_path), models=table)
