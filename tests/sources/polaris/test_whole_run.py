import json

import h5py
import numpy as np
import pytest

from tests.worlds import evsched


def run(folder, settings):
    (folder / "scenario.yaml").write_text(json.dumps(settings))
    code, _, errors = evsched(folder / "scenario.yaml")
    assert code == 0, errors
    with h5py.File(folder / "results/scenario.h5") as result:
        return {
            f"{group}/{name}": column[:]
            for group in ("vehicles", "stops")
            for name, column in result[group].items()
        }


@pytest.mark.parametrize("roads", [{}, {"max_link_km": 8}], ids=["whole links", "cut links"])
def test_a_polaris_model_gives_the_same_schedule_as_in_gmns(model, tmp_path, roads):
    results = []
    for name, write in (("polaris", model.write_polaris), ("gmns", model.write_gmns)):
        settings = write(tmp_path / name)
        settings["roads"] |= roads
        results.append(run(tmp_path / name, settings))
    from_polaris, from_gmns = results
    assert len(from_gmns["stops/trip_id"]) > 50
    assert from_gmns["vehicles/wait_s"].any()
    np.testing.assert_equal(from_polaris, from_gmns)
