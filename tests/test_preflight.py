import pytest
import shapely

from evsched_mpi.preflight import identity_of, read_everything
from evsched_mpi.prepare import inputs
from evsched_mpi.support.errors import InputError
from tests.worlds import Study, evsched


@pytest.mark.parametrize("command", ["run", "check"])
@pytest.mark.parametrize(
    ("text", "is_empty"),
    [("", True), ("# seed: 2\n---\n", True), ("fleet:\n", True), ("seed: 2", False)],
)
def test_an_empty_scenario_says_so_before_anything_is_read(
    tmp_path, monkeypatch, command, text, is_empty
):
    def stop(scenario):
        raise InputError("Stopped before reading.")

    monkeypatch.setattr(inputs, "inputs_for", stop)
    (tmp_path / "blank.yaml").write_text(text)
    _, output, errors = evsched(command, tmp_path / "blank.yaml")
    assert "Stopped before reading" in errors
    assert ("blank.yaml is empty, so this is the default run" in output) == is_empty


def test_files_count_by_content_and_not_by_place(tmp_path):
    def identity(folder, north):
        settings = {"study_area": {"path": "area.json"}, "fleet": {"models": "cars.csv"}}
        stations = {"path": ["stations.csv", "stations.csv"]}
        study = Study(tmp_path / folder).straight_road(2, [1], stations=stations, **settings)
        (study.folder / "area.json").write_text(shapely.to_geojson(shapely.box(-97, 30, 0, north)))
        (study.folder / "cars.csv").write_text(
            "model,share,battery_kwh,wh_per_mi,max_kw,connectors\nA,1,80,300,100,ccs\n"
        )
        return identity_of(*read_everything(study.scenario, []))

    assert identity("here", 40) == identity("there", 40) != identity("here", 41)
