import pytest

from tests.sources.toy import read, refusal

HEADER = "ID,EV DC Fast Count,Fuel Type Code,Status Code,Access Code,State,Longitude,Latitude"
GOOD = "2,ELEC,E,public,NE,-100,40"


def download(row):
    return "\n".join([HEADER, f"0,{GOOD}", *(f"{number},{row}" for number in range(1, 13))])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("ELEC", "EV"), "12 of no known fuel. Check Fuel Type Code"),
        ((",E,", ",P,"), "12 planned or unavailable. Check Status Code"),
        (("public", "yes"), "12 not public. Check Access Code"),
        (("NE", "AK"), "set exclude_states: []"),
        (("-100,40", ","), "12 with no coordinates"),
        (("-100,40", "40,-100"), "12 with longitude and latitude swapped"),
    ],
)
def test_losing_most_stations_unasked_is_refused(tmp_path, change, cause):
    assert cause in refusal(tmp_path, stations=download(GOOD.replace(*change)))


@pytest.mark.parametrize(
    ("change", "settings"),
    [(("ELEC", "CNG"), {}), (("2,", ","), {}), (("NE", "KS"), {"exclude_states": "KS"})],
)
def test_other_fuels_levels_and_chosen_states_may_be_most(tmp_path, change, settings):
    stations = read(tmp_path, settings, stations=download(GOOD.replace(*change))).stations
    assert stations.station_id.tolist() == [0]
