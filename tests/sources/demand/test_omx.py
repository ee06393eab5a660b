import gzip
import io

import h5py
import numpy as np
import pytest

from tests.sources.toy import assert_same, noted, read, refusal

CARS = np.array([[0, 1.5, 0], [2, 0, 0], [0, 0, 0]])
TABLE = "o_zone_id,d_zone_id,volume\n30,10,1.5\n10,30,2\n"


def omx(matrices, attributes=None, **lookups):
    with h5py.File(stream := io.BytesIO(), "w") as file:
        for group, members in (("data", matrices), ("lookup", lookups)):
            for name, values in members.items():
                file[f"{group}/{name}"] = values
        for name, own in (attributes or {}).items():
            file[name].attrs.update(own)
    return stream.getvalue()


def flows_of(inputs):
    """By the toy's zones."""
    flows, zones = inputs.demand, np.array([10, 0, 30])
    pairs = zip(zones[flows.origin], zones[flows.destination], strict=True)
    return dict(zip(pairs, flows.volume, strict=True))


@pytest.mark.parametrize("zones", [[30, 10, 99], [30.0, 10.0, 99.0], [b"30.0", b"10", b"unused"]])
def test_a_matrix_reads_as_its_table_of_flows(tmp_path, zones):
    assert_same(read(tmp_path, demand=omx({"cars": CARS}, taz=zones)), read(tmp_path, demand=TABLE))


@pytest.mark.parametrize("other", [[1, 1, 2], [b"a", b"a", b"b"], [0.5, 2, 7.25], [30.0, 10, 99]])
def test_only_a_lookup_of_distinct_ids_can_be_the_zones(tmp_path, other):
    inputs = read(tmp_path, demand=omx({"cars": CARS}, zone=[30, 10, 99], Districts=other))
    assert_same(inputs, read(tmp_path, demand=TABLE))


def test_named_matrices_are_added(tmp_path):
    file = omx({"am": CARS, "pm": CARS, "bus": CARS}, taz=[30, 10, 99], stop=[1, 2, 3])
    assert "demand.matrix" in refusal(tmp_path, demand=file)
    assert "demand.lookup" in refusal(tmp_path, {"demand.matrix": "am"}, demand=file)
    flows = read(
        tmp_path, {"demand": {"matrix": ["am", "pm"], "lookup": "taz"}}, demand=file
    ).demand
    assert flows.volume.tolist() == [4, 3]


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        (omx({}), "not OMX"),
        (gzip.compress(omx({"cars": CARS}), mtime=0), "it holds HDF5, such as OMX"),
        (omx({"cars": CARS})[:700], "not readable as OMX"),
        (omx({"cars": CARS[0]}), "not a matrix"),
        (omx({"cars": CARS[:2]}, {"/": {"SHAPE": [3, 2]}}), "SHAPE is 3, 2"),
        (omx({"cars": CARS}, {"lookup/a": {"DIM": 0}}, a=[30, 10, 99]), "no lookup fits the 3 col"),
        (omx({"cars": CARS}, {"lookup/a": {"DIM": 2}}, a=[30, 10, 99]), "has DIM 2"),
        (omx({"cars": CARS}, {"lookup/a": {"NA": -1}}, a=[30, -1, 99]), "marks as missing"),
        (omx({"cars": CARS}), "zone 1, 2 is no node's zone_id"),
        (omx({"cars": CARS}, taz=[10, 10, 30]), "distinct zone ids"),
        (omx({"cars": CARS * np.nan}, taz=[30, 10, 99]), "no trips"),
        (omx({"cars": -CARS}, taz=[30, 10, 99]), "has -1.5 from zone 30 to 10"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_matrix_is_refused(tmp_path, file, cause):
    assert cause in refusal(tmp_path, demand=file)


@pytest.mark.parametrize(
    ("empty", "dtype", "attributes"),
    [
        (np.nan, float, {}),
        (-1, float, {"NA": [-1.0]}),
        (99999, np.int32, {"NA": 99999}),
        (9999.99, np.float32, {"NA": 9999.99}),
        (9999.99, float, {"NA": np.float32(9999.99)}),
        (np.inf, float, {"NA": "inf"}),
        (-(2**31), np.int32, {}),
    ],
)
def test_empty_cells_are_no_trips(tmp_path, empty, dtype, attributes):
    cars = np.array([[empty, 30], [20, empty]], dtype)
    inputs = read(tmp_path, demand=omx({"cars": cars}, {"data/cars": attributes}, taz=[10, 30]))
    assert flows_of(inputs) == {(10, 30): 30, (30, 10): 20}
    assert noted(inputs, "2 empty cells")


@pytest.mark.parametrize("lookup", [None, "a", "b", "a, b"])
@pytest.mark.parametrize("dims", [(0, 1), ([0.0], [1.0]), ("row", "col"), ([b"row"], [b"col"])])
def test_rows_and_columns_take_their_own_lookups(tmp_path, dims, lookup):
    attributes = {"lookup/a": {"DIM": dims[0]}, "lookup/b": {"DIM": dims[1]}}
    file = omx({"cars": [[1, 2], [0, 4]]}, attributes, a=[10, 30], b=[30, 10])
    inputs = read(tmp_path, {"demand.lookup": lookup}, demand=file)
    assert flows_of(inputs) == {(10, 30): 1, (10, 10): 2, (30, 10): 4}


def test_a_matrix_need_not_be_square(tmp_path):
    file = omx({"cars": [[5, 2]]}, origins=[30], destinations=[10, 30])
    assert flows_of(read(tmp_path, demand=file)) == {(30, 10): 5, (30, 30): 2}


def test_rows_that_the_lookup_marks_as_missing_are_left_out(tmp_path):
    cars = [[0, 9, 1, 0], [0, 0, 0, 0], [0, 0, 0, 0], [2, 0, 0, 0]]
    file = omx({"cars": cars}, {"lookup/taz": {"NA": -1}}, taz=[10, 30, -1, -1])
    inputs = read(tmp_path, demand=file)
    assert flows_of(inputs) == {(10, 30): 9}
    assert noted(inputs, "left out 3 trips")


def test_productions_and_attractions_go_half_each_way(tmp_path):
    file = omx({"work": [[0, 8], [2, 0]]}, {"data/work": {"pa-format": 1}}, taz=[10, 30])
    assert flows_of(read(tmp_path, demand=file)) == {(10, 30): 5, (30, 10): 5}


def test_a_square_matrix_with_one_sides_lookup(tmp_path):
    file = omx({"cars": [[0, 3], [2, 0]]}, {"lookup/taz": {"DIM": "row"}}, taz=[10, 30])
    inputs = read(tmp_path, demand=file)
    assert flows_of(inputs) == {(10, 30): 3, (30, 10): 2}
    assert noted(inputs, "both sides")
    file = omx({"cars": [[0, 3], [2, 0]]}, {"lookup/taz": {"DIM": "row"}}, taz=[30, 10])
    inputs = read(tmp_path, {"demand.lookup": "taz"}, demand=file)
    assert flows_of(inputs) == {(30, 10): 3, (10, 30): 2}


def test_lookups_named_against_their_dim_are_refused(tmp_path):
    attributes = {"lookup/a": {"DIM": 0}, "lookup/b": {"DIM": 1}}
    file = omx({"cars": [[1, 2], [0, 4]]}, attributes, a=[10, 30], b=[30, 10])
    assert "Swap them" in refusal(tmp_path, {"demand.lookup": "b,a"}, demand=file)


def test_the_files_na_serves_a_matrix_with_none(tmp_path):
    file = omx({"cars": [[999, 3], [2, 999]]}, {"/": {"NA": 999}}, taz=[10, 30])
    assert flows_of(read(tmp_path, demand=file)) == {(10, 30): 3, (30, 10): 2}
