"""Read and check every input, and say what a run would use."""

import argparse

from evsched_mpi.cli.options import add_scenario_arguments, overrides_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)


def main(arguments: argparse.Namespace) -> None:
    from evsched_mpi.preflight import identity_of, read_everything
    from evsched_mpi.prepare.memory import footprint_of
    from evsched_mpi.prepare.preparation import catalogue_of, describe
    from evsched_mpi.scenario import Scenario

    scenario, inputs = read_everything(arguments.scenario, overrides_of(arguments))
    catalogue = catalogue_of(inputs, scenario)
    for kind, source in inputs.sources.items():
        print(f"{kind.capitalize()}: {source.name}{' (synthetic)' * source.synthetic}")
    for note in inputs.notes:
        print(f"Note: {note}")
    defaults = identity_of(Scenario(), inputs)
    for key, value in identity_of(scenario, inputs).items():
        if value != defaults.get(key) and not key.startswith("the "):
            print(f"Setting: {key} = {value}")
    n_pairs = len(catalogue.route_request.needed)
    footprint = footprint_of(inputs, catalogue.cohorts, n_pairs, scenario)
    print(
        f"Memory: about {footprint.on_roots_host_gb(1, 1):,.1f} GB, "
        f"and {footprint.rank_gb:.1f} more for each further rank"
    )
    sizes, *area = describe(catalogue)
    print(f"A run would use {sizes}, and write {scenario.output}", *area, sep="\n")
