"""Stray quotes."""

import pytest

from tests.sources.toy import read, refusal


def stations(*names):
    rows = (f"{number},{name},2,-100.0,40.1\n" for number, name in enumerate(names))
    return "station_id,name,plugs,longitude,latitude\n" + "".join(rows)


@pytest.mark.parametrize(
    "first", ["Oak", '"Oak" Road', '"Old "Oak" Road"', '"Oak,\nRoad"', '9" Rd']
)
@pytest.mark.parametrize("rest", [(), ("Elm",), ('"Elm"',), ("Elm", 'Ash"')])
def test_an_open_quote_is_reported_in_its_own_row(tmp_path, first, rest):
    message = refusal(tmp_path, stations=stations(first, "B", "C", '"Main St', *rest))
    assert "row 5: a quote is not closed" in message


def test_a_quote_that_joins_nothing_is_harmless(tmp_path):
    inputs = read(tmp_path, stations=stations('"Oak" Road', '"Two\nlines"', '9" Rd'))
    assert inputs.stations.plugs.tolist() == [2, 2, 2]
    assert inputs.stations.name[0] == "Oak Road"
