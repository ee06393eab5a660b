import h5py
import numpy as np
import pytest

from evsched_mpi.sources.demand import trajectories
from evsched_mpi.sources.polaris import database
from evsched_mpi.support.errors import InputError
from tests.sources.polaris.model import BUSWAY, LAST_IN_KANSAS, execute, write_result

INDEX, LINKS = "paths/path_timestep_14400", "paths/path_links_timestep_14400"


def driven(saved, model):
    """What the reader found, in the form of `Model.trajectories`."""
    trips, uuid = saved.trips(), saved.network().link_uuid
    offsets, links, time_s = trips.routes
    assert (links >= 0).all()
    steps = list(zip(uuid[links], time_s, strict=True))
    return {
        path: steps[offsets[route] : offsets[route + 1]]
        for path, route in zip(model.trips.path, trips.own_route, strict=True)
        if route >= 0
    }


@pytest.mark.parametrize("chunk_rows", [7, 90, 1000])
def test_car_trips_run_between_the_nodes_by_their_locations(saved, model, monkeypatch, chunk_rows):
    monkeypatch.setattr(database, "CHUNK_ROWS", chunk_rows)
    trips, node_id = saved.trips(), saved.network().roads.node_id
    read = trips.trip_id, trips.depart_s, node_id[trips.origin], node_id[trips.destination]
    assert np.array_equal(np.column_stack(read), model.trips.drop(columns="path"))
    assert saved.noted("left out 90 trips with a mode other than 0")
    assert saved.noted("30 trips with a trajectory from Ladder-Result.h5; 60 on the fastest path")


@pytest.mark.parametrize("dtype", [np.int32, np.uint32, np.float32, np.float64])
@pytest.mark.parametrize("slab_rows", [1, 50, 10_000])
def test_trajectories_keep_their_own_link_times(saved, model, monkeypatch, dtype, slab_rows):
    monkeypatch.setattr(trajectories, "SLAB_ROWS", slab_rows)
    random = np.random.default_rng(slab_rows)
    congested = {
        path: [(uuid, random.integers(0, 8000) / 4) for uuid, _ in steps]
        for path, steps in model.trajectories().items()
    }
    write_result(saved.result, congested | {777: [(2000, 1)]}, dtype)
    assert driven(saved, model) == congested


def test_a_trip_whose_trajectory_cannot_be_driven_is_counted_and_routed(saved, model):
    paths = model.trajectories()
    absent, gap, closed = [path for path, steps in paths.items() if len(steps) > 2][:3]
    sound = {path: steps for path, steps in paths.items() if path not in (absent, gap, closed)}
    write_result(saved.result, {gap: paths[gap][::2], closed: [(2 * BUSWAY, 5)]} | sound)
    assert driven(saved, model) == sound
    assert saved.noted(f"1 path not in the Result file (path {absent})")
    assert saved.noted(f"1 path with a gap between two links (path {gap})")
    assert saved.noted(f"closes to cars (path {closed})")


def test_the_result_of_another_run_is_refused(saved, model):
    paths = model.trajectories()
    write_result(saved.result, dict(zip(paths, reversed(paths.values()), strict=True)))
    with pytest.raises(InputError, match="start over 2 km from their trip's origin"):
        saved.trips()


def test_a_missing_result_must_be_named_or_done_without(saved):
    saved.result.rename(saved.folder / "paths.h5")
    with pytest.raises(InputError, match=r"Ladder-Result\.h5: no such file, but 30 trips"):
        saved.trips()
    assert saved.trips(polaris={"trajectories": False}).routes is None
    assert saved.trips(polaris={"result": "paths.h5"}).own_route.max() == 29


@pytest.mark.parametrize(
    ("name", "cell", "value", "message"),
    [
        (INDEX, (0, 2), 10**6, "points outside"),
        (INDEX, (0, 1), -1, "points outside"),
        (INDEX, (1, 1), 0, "overlap"),
        (INDEX, (1, 0), 89, "path 89 is listed twice"),
        (LINKS, (0, 0), 1, "path 89 in .* points to the rows of another path"),
        (LINKS, (0, 3), -5, "negative or missing travel time"),
        (LINKS, (0, 3), np.nan, "negative or missing travel time"),
        (LINKS, (0, 1), 2**24 + 1, "too large to be exact as float32"),
    ],
)
def test_a_faulty_result_is_refused(saved, model, name, cell, value, message):
    write_result(saved.result, model.trajectories(), np.float32)
    with h5py.File(saved.result, "r+") as result:
        result[name][cell] = value
    with pytest.raises(InputError, match=message):
        saved.trips()


@pytest.mark.parametrize(
    ("name", "message"), [("paths", "none of the paths"), (LINKS, "is not a table")]
)
def test_a_result_that_lacks_a_part_is_refused(saved, name, message):
    with h5py.File(saved.result, "r+") as result:
        del result[name]
    with pytest.raises(InputError, match=message):
        saved.trips()


def test_a_result_cut_short_is_refused(saved):
    saved.result.write_bytes(saved.result.read_bytes()[:3000])
    with pytest.raises(InputError, match="cannot be read as HDF5"):
        saved.trips()


def test_the_sampling_rate_and_the_period_are_pointed_out(saved):
    with h5py.File(saved.result, "r+") as result:
        result.attrs["population_sampling_rate"] = np.float32([0.25])
    saved.trips(demand={"days": 1})
    assert saved.noted("25% of the population. demand.scale: 4 gives")
    assert not saved.noted("cover one day")
    saved.trips()
    assert saved.noted("cover one day, but demand.days is 30")


def test_trips_left_out_are_counted_and_a_missing_start_is_drawn(saved):
    execute(
        saved.demand,
        "UPDATE Trip SET start = -1 WHERE trip_id = 5;"
        "UPDATE Trip SET has_artificial_trip = 1 WHERE trip_id = 15;"
        "UPDATE Trip SET start = NULL WHERE trip_id = 25",
    )
    trips = saved.trips()
    assert trips.trip_id[0] == 25
    assert np.isnan(trips.depart_s[0])
    assert saved.noted("1 trip with a negative start")
    assert saved.noted("1 trip that got stuck")


def test_modes_and_states_select_trips(saved, model):
    assert len(saved.trips(polaris={"modes": [0, 2]}).trip_id) == 180
    in_kansas = model.trips[["origin", "destination"]].max(axis=1) <= LAST_IN_KANSAS
    trips = saved.trips(exclude_states=["MO"])
    assert trips.trip_id.tolist() == model.trips.trip_id[in_kansas].tolist()
    assert set(trips.origin_state) == {b"KS"}


def test_a_location_on_a_link_closed_to_cars_uses_the_nearest_node(saved, model):
    execute(saved.supply, f"UPDATE Location SET link = {BUSWAY}")
    assert np.array_equal(saved.network().roads.node_id[saved.trips().origin], model.trips.origin)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("UPDATE Trip SET origin = 99 WHERE trip_id = 15", "trip_id 15: its origin is not a Loc"),
        ("UPDATE Trip SET start = '8:00' WHERE trip_id = 15", "trip_id 15: start is not a number"),
        ("UPDATE Trip SET start = 1.7e9 WHERE trip_id = 15", "trip_id 15: start is after day"),
        ("UPDATE Trip SET mode = 4", "no trips to schedule.*180 trips with a mode other than 0"),
        (
            "ALTER TABLE Trip RENAME TO Old; CREATE TABLE Trip AS SELECT * FROM Old;"
            "UPDATE Trip SET trip_id = 5 WHERE trip_id = 15",
            "trip_id 5: the id is repeated",
        ),
    ],
)
def test_faulty_trips_are_refused_by_name(saved, change, message):
    execute(saved.demand, change)
    with pytest.raises(InputError, match=message):
        saved.trips()
