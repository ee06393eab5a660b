import json
import shutil

import pytest

from evsched_mpi.scenario import load_scenario
from evsched_mpi.sources.demand.reading import read_demand
from evsched_mpi.sources.roads.polaris import read_basemap
from evsched_mpi.sources.stations.listing import placed_rows, select_stations
from evsched_mpi.sources.stations.polaris import read_stations
from evsched_mpi.sources.stations.record import stations_of
from tests.sources.polaris.model import Model


class SavedModel:
    """A copy of the model's files to change, and the readers pointed at it."""

    def __init__(self, folder):
        self.folder, self.notes = folder, []
        self.supply = folder / "Ladder-Supply.sqlite"
        self.demand = folder / "Ladder-Demand.sqlite"
        self.result = folder / "Ladder-Result.h5"

    def scenario(self, **sections):
        paths = {"roads": self.supply, "stations": self.supply, "demand": self.demand}
        for kind, path in paths.items():
            sections[kind] = {"path": path.name} | sections.get(kind, {})
        (self.folder / "scenario.yaml").write_text(json.dumps(sections))
        return load_scenario(self.folder / "scenario.yaml")

    def network(self, **sections):
        return read_basemap(self.scenario(**sections), self.notes)

    def stations(self, **sections):
        scenario = self.scenario(**sections)
        listing = read_stations(scenario, self.notes)
        select_stations(listing, scenario)
        return stations_of(placed_rows(listing, self.network(), scenario, self.notes))

    def trips(self, **sections):
        return read_demand(self.scenario(**sections), self.network(), self.notes)

    def noted(self, text):
        return any(text in note for note in self.notes)


@pytest.fixture(scope="session")
def model():
    return Model()


@pytest.fixture(scope="session")
def original(model, tmp_path_factory):
    folder = tmp_path_factory.mktemp("polaris")
    model.write_polaris(folder)
    return folder


@pytest.fixture
def saved(original, tmp_path):
    # Each of these characters means something in a SQLite URI.
    return SavedModel(shutil.copytree(original, tmp_path / "Año 50% #1 ?mode=rw&x"))
