"""Write commented example scenarios."""

import argparse
from pathlib import Path

from evsched_mpi.support.files import check_writable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    words = "where to write them (default: the working folder)"
    parser.add_argument("folder", nargs="?", type=Path, default=".", metavar="FOLDER", help=words)


def main(arguments: argparse.Namespace) -> None:
    package = Path(__file__).parent.parent
    # A wheel carries the examples inside the package; a checkout has them beside it.
    examples = (
        package / "examples" if (package / "examples").is_dir() else package.parent / "inputs"
    )
    for example in sorted(examples.rglob("*.yaml")):
        copy = arguments.folder / example.relative_to(examples)
        if copy.exists():
            print(f"Kept your {copy}")
            continue
        check_writable(copy)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(example.read_bytes())
        print(f"Wrote {copy}")
    print(f"Try: evsched {arguments.folder / 'demo.yaml'}")
