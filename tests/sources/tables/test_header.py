"""Names that a shapefile has cut to ten letters."""

import pytest

from evsched_mpi.sources.tables import Vocabulary
from tests.sources.toy import links_of, noted, read

WORDS = Vocabulary(
    allowed_uses="",
    plugs="ev_dc_fast_count",
    l2_plugs="ev_level2_evse_num",
    longitude="Längengrad_WGS84",
    d_x="destination_x",
    d_y="destination_y",
    network="ev_network",
    web="ev_network_web",
)


@pytest.mark.parametrize(
    ("header", "roles"),
    [
        (["ALLOWED_US"], {"allowed_uses": [0]}),
        (["EV_DC_Fast", "EV Level2"], {"plugs": [0], "l2_plugs": [1]}),
        (["Längengra"], {"longitude": [0]}),
        (["allowed_us", "allowed_uses"], {"allowed_uses": [1]}),
        (["EV Network"], {"network": [0]}),
        (["allowed"], {}),
        (["destinatio"], {}),
    ],
)
def test_a_cut_name_stands_for_the_one_missing_column_that_it_starts(header, roles):
    assert WORDS.match(header) == roles


def test_cars_keep_off_a_shapefiles_footways(tmp_path):
    links = (
        "from_node_,to_node_id,directed,length,free_speed,allowed_us\n"
        "1,2,1,12,60,auto\n2,3,1,12,60,auto\n1,3,1,24,60,walk\n"
    )
    inputs = read(tmp_path, link=links)
    assert links_of(inputs.roads) == [(1, 2), (2, 3)]
    assert noted(inputs, "allowed_us looks cut short; read as allowed_uses")


def test_a_cut_name_that_fits_two_columns_is_named(tmp_path):
    inputs = read(tmp_path, demand="o_zone_id,d_zone_id,volume,destinatio\n10,30,5,x\n")
    assert noted(inputs, "destinatio looks cut short, and is not read")
