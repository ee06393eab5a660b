"""Download the official stations or demand, and print the scenario lines that use them."""

import argparse
from pathlib import Path

from evsched_mpi.support.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "kind",
        choices=("stations", "demand"),
        help="the AFDC's US stations (with the key in AFDC_API_KEY), or FHWA's NextGen flows",
    )
    parser.add_argument(
        "folder", type=Path, nargs="?", default=Path("data"), help="where to save (default: data)"
    )
    parser.add_argument(
        "--url",
        help="download from this address: the stations' JSON, or the flows' zip file or its folder",
    )
    parser.add_argument("--zones-url", help="the zones' zip file, if it is not beside the flows")
    parser.add_argument(
        "--timeout",
        type=float,
        default=60.0,
        metavar="SECONDS",
        help="how long a server may stay silent (default: 60)",
    )


def main(arguments: argparse.Namespace) -> None:
    import yaml

    from evsched_mpi.sources.demand import download as demand
    from evsched_mpi.sources.downloads.saving import save
    from evsched_mpi.sources.stations import download as stations

    if not 0 < arguments.timeout <= 86_400:
        raise InputError(f"--timeout cannot be {arguments.timeout:g}. Give up to 86,400 seconds.")
    if arguments.kind == "demand":
        downloads = demand.downloads(arguments.url, arguments.zones_url)
    elif arguments.zones_url:
        raise InputError("--zones-url is for `evsched fetch demand`. Leave it out.")
    else:
        downloads = stations.downloads(arguments.url)
    paths = save(downloads, arguments.folder, arguments.timeout)
    lines = {arguments.kind: {key: str(path) for key, path in paths.items()}}
    print("# Put this in your scenario:")
    print(yaml.safe_dump(lines, default_flow_style=None, allow_unicode=True, width=10_000), end="")
