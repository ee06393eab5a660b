"""Read and check every input, and say what a run would use."""

import argparse

from evsched_mpi.cli.options import add_scenario_arguments, overrides_of

_RANK_COUNTS = (2, 4, 8, 32, 128)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)


def main(arguments: argparse.Namespace) -> None:
    from evsched_mpi.preflight import identity_of, read_everything
    from evsched_mpi.prepare.preparation import catalogue_of, describe
    from evsched_mpi.results.summary_text import format_table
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
    footprint = catalogue.footprint(scenario)
    table: list[tuple[str, ...]] = [("Ranks", "Rank 0, GB", "Each other rank", "All on one host")]
    for n_ranks in _RANK_COUNTS:
        other_gb = footprint.of_other_rank_gb(n_ranks)
        figures = (
            other_gb + footprint.root_gb,
            other_gb,
            footprint.on_roots_host_gb(n_ranks, n_ranks),
        )
        table.append((str(n_ranks), *(f"{gb:,.2f}" for gb in figures)))
    print(
        f"Memory: about {footprint.on_roots_host_gb(1, 1):,.1f} GB in one process. On more ranks:"
    )
    print(*(f"  {line}" for line in format_table(table)), sep="\n")
    sizes, *area = describe(catalogue)
    print(f"A run would use {sizes}, and write {scenario.output}", *area, sep="\n")
