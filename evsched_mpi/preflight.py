"""What is settled before any long work: inputs, output, and what a checkpoint must match."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from evsched_mpi.model.inputs import Inputs
from evsched_mpi.parallel.held import Held
from evsched_mpi.parallel.world import World
from evsched_mpi.prepare.tariffs import drawn_per_kwh, prices_differ, retail_per_kwh
from evsched_mpi.scenario import Scenario
from evsched_mpi.scenario.loading import Overrides, check_scenario, sets_nothing
from evsched_mpi.support.code import digest_package
from evsched_mpi.support.errors import Problems
from evsched_mpi.support.files import check_writable, digest_files
from evsched_mpi.support.log import Log


def read_on_root(
    world: World, path: Path | None, overrides: Overrides, log: Log, suffix: str = ""
) -> tuple[Scenario, Held[Inputs]]:
    """Every rank gets the scenario, and rank 0 keeps the inputs."""
    with log.phase("reading"):
        return Held(world, lambda: read_everything(path, overrides, log.say, suffix)).split()


def read_everything(
    path: Path | None, overrides: Overrides, say: Callable[[str], None] = print, suffix: str = ""
) -> tuple[Scenario, Inputs]:
    """The scenario and its inputs, or all that is wrong with them and with the output.

    A `suffix` is added to the output's name, so that the scenario's own result is left alone.
    """
    from evsched_mpi.prepare.inputs import inputs_for

    scenario = read_scenario(path, overrides, say, suffix)
    return scenario, inputs_for(scenario)


def read_scenario(
    path: Path | None, overrides: Overrides, say: Callable[[str], None], suffix: str = ""
) -> Scenario:
    problems = Problems()
    overrides = list(overrides)
    scenario = check_scenario(path, overrides, problems)
    if suffix:
        output = scenario.output.with_stem(f"{scenario.output.stem}-{suffix}")
        scenario = replace(scenario, output=output)
    with problems.collect():
        check_outputs([scenario.output], scenario, [path] if path else [])
    if problems.messages:  # Reading with stand-in settings could mislead, but absence is certain.
        for key, file in scenario.paths().items():
            if not file.exists():
                problems.add(f"{file}: no such file or folder. Correct {key}.")
    problems.raise_if_any()
    if sets_nothing(path, overrides) and not scenario.paths() and scenario.demand.scale >= 1:
        say(
            f"Note: {path or 'the scenario'} is empty, so this is the default run: the whole US, "
            "on built-in data. Set demand.scale: 0.01 for a sample; `evsched init` writes examples."
        )
    return scenario


def check_outputs(outputs: Iterable[Path], scenario: Scenario, other_inputs: list[Path]) -> None:
    from evsched_mpi.sources.reading import input_files

    for output in outputs:
        check_writable(output, [*other_inputs, *input_files(scenario)])


def identity_of(scenario: Scenario, inputs: Inputs) -> dict[str, Any]:
    """All that the schedule depends on. Inputs count by their content, wherever they lie."""
    identity: dict[str, Any] = {"the version of evsched": digest_package()}
    identity |= {f"the {kind} input": source.sha256 for kind, source in inputs.sources.items()}
    if scenario.study_area.path:
        from evsched_mpi.sources.maps.layers import layer_files

        first, *parts = layer_files(scenario.study_area.path)
        identity["the study area"] = digest_files([first, *sorted(parts)])
    if prices_differ(inputs.stations, scenario):
        identity["the price of energy"] = [retail_per_kwh(scenario), drawn_per_kwh(scenario)]
    by_content = {"stations.later_paths", "demand.add", *scenario.paths()}
    for name, value in scenario.as_dict().items():
        if not isinstance(value, dict):
            identity[name] = value
        elif name not in ("economics", "job"):
            identity |= {f"{name}.{key}": each for key, each in value.items() if key != "path"}
    del identity["output"]
    return identity | dict.fromkeys(identity.keys() & by_content)
