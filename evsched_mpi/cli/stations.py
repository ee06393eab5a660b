"""Show what a station file yields, and what is left out and why."""

import argparse
import json
from pathlib import Path
from typing import Any

from evsched_mpi.cli.options import add_set_option

_OPTIONS = {
    "stations.level": ("LEVEL", "dcfc (the default), l2 or both"),
    "stations.connectors": ("NAMES", "keep only plugs with these connectors, such as ccs,nacs"),
    "stations.networks": ("NAMES", "keep only these networks, such as 'Tesla,EVgo'"),
    "stations.open_by": ("DATE", "keep only stations open by this day, such as 2022-06-30"),
    "exclude_states": ("CODES", "leave out these states, such as AK,HI (default: none)"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="an AFDC download or a plain table of stations")
    for key, (metavar, purpose) in _OPTIONS.items():
        parser.add_argument(_flag(key), dest=key, metavar=metavar, help=purpose)
    add_set_option(parser)
    parser.add_argument("--json", action="store_true", help="print the counts as JSON")


def main(arguments: argparse.Namespace) -> None:
    from evsched_mpi.scenario import load_scenario
    from evsched_mpi.scenario.document import entry_of, parse_assignment
    from evsched_mpi.sources.stations.census import take_census
    from evsched_mpi.sources.stations.reading import read_file

    given = {key: vars(arguments)[key] for key in _OPTIONS}
    overrides = [
        ("stations.path", entry_of(arguments.file, "FILE")),
        ("exclude_states", entry_of([], "--exclude-states")),
        *((key, entry_of(value, _flag(key))) for key, value in given.items() if value is not None),
        *map(parse_assignment, arguments.set),
    ]
    scenario, notes = load_scenario(None, overrides), list[str]()
    listing = read_file(scenario, notes).listing
    census = {"level": scenario.stations.level, **take_census(listing, notes)}
    print(json.dumps(census, indent=2) if arguments.json else "\n".join(_lines(census)))


def _flag(key: str) -> str:
    return "--" + key.rpartition(".")[2].replace("_", "-")


def _lines(census: dict[str, Any]) -> list[str]:
    lines = [f"Stations ({census['level']}): {census['stations']:,}", f"Plugs: {census['plugs']:,}"]
    if power := census["power_kw"]:
        lines.append(
            f"Power: {power['min']:.4g} to {power['max']:.4g} kW, with the median plug at "
            f"{power['median']:.4g} kW (stations rated: {power['stations']:,})"
        )
    lines += [f"Left out: {count:,} {reason}" for reason, count in census["left_out"].items()]
    lines += [f"Warning: {note}" for note in census["warnings"]]
    return [*lines, census["credit"]] if census["credit"] else lines
