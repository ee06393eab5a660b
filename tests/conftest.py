import os
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def shared_data():
    """Real data kept beside the checkout."""
    folder = REPOSITORY.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the reference data (../shared/data) is not beside this checkout")
    return folder


def pytest_configure(config):
    """Tests keep a cache of their own, which lasts between runs so that kernels compile once."""
    os.environ.setdefault("EVSCHED_CACHE", str(REPOSITORY / ".pytest_cache" / "evsched"))


def pytest_runtest_setup(item):
    """A test that starts a job without its marker would creep into `run/tests.sh --quick`."""
    from tests import launching

    launching.is_marked = item.get_closest_marker("mpi") is not None


@pytest.fixture
def study(tmp_path):
    from tests.worlds import Study

    return Study(tmp_path)
