"""The files that are read along with those a scenario names."""

import re
from pathlib import Path

from evsched_mpi.scenario import Scenario
from evsched_mpi.sources.polaris.database import write_ahead_log


def result_file(scenario: Scenario) -> Path | None:
    """Where the trajectories should be: `<name>-Result.h5`, beside `<name>-Demand.sqlite`."""
    demand = scenario.demand.path
    if demand is None or not scenario.polaris.trajectories:
        return None
    name = re.sub("(?i)demand$", "", demand.stem)
    return scenario.polaris.result or demand.with_name(f"{name}Result.h5")


def companion_files(database: Path, scenario: Scenario) -> list[Path]:
    """They are part of the input's identity, and no output may overwrite them."""
    result = result_file(scenario) if database == scenario.demand.path else None
    return [file for file in (write_ahead_log(database), result) if file and file.is_file()]
