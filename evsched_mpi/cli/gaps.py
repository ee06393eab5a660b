"""List the stretches of travelled road that have no usable station, worst first."""

import argparse
import json
import sys
from typing import TYPE_CHECKING

from evsched_mpi.cli.options import add_result
from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.support.wording import printable

if TYPE_CHECKING:
    from evsched_mpi.studies.gaps.finding import Gap
    from evsched_mpi.studies.gaps.rule import GapRule

_SHOWN = 20
_HEADINGS = ("Miles", "Trips", "Trip-miles", "Trips lost", "Going round")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result(parser)
    parser.add_argument("--all", action="store_true", help=f"list more than the worst {_SHOWN}")
    parser.add_argument("--json", action="store_true", help="print every gap as JSON")
    add_rule_options(parser)


def add_rule_options(parser: argparse.ArgumentParser) -> None:
    rule = parser.add_argument_group("the sites that a road needs (default: the NEVI rule)")
    rule.add_argument("--spacing-mi", type=float, metavar="MI", help="the most miles apart (50)")
    rule.add_argument("--within-mi", type=float, metavar="MI", help="most miles off the road (1)")
    rule.add_argument("--plugs", type=int, metavar="N", help="fewest plugs at a site (4)")
    rule.add_argument("--power-kw", type=float, metavar="KW", help="least power of a plug (150)")
    rule.add_argument(
        "--connector", type=str.lower, choices=("ccs", "any"), help="the plugs' connector (ccs)"
    )
    rule.add_argument(
        "--tesla-only", action="store_true", help="count Tesla-only sites; implies --connector any"
    )


def rule_of(arguments: argparse.Namespace) -> "GapRule":
    from evsched_mpi.studies.gaps.rule import GapRule

    given = {name: getattr(arguments, name) for name in GapRule._fields}
    rule = GapRule(**{name: value for name, value in given.items() if value is not None})
    rule.check()
    return rule


def main(arguments: argparse.Namespace) -> None:
    from evsched_mpi.results.reader import open_file
    from evsched_mpi.results.summary_text import caveats, format_table
    from evsched_mpi.studies.gaps.finding import find_gaps
    from evsched_mpi.studies.gaps.rule import gap_notes

    rule = rule_of(arguments)
    with open_file(arguments.result) as file:
        gaps, n_failed = find_gaps(file, rule), file["links/failed_trips"][:].sum()
        notes = [*caveats([json.loads(file.attrs["summary"])]), *gap_notes(file, rule)]
    print(*notes, sep="\n", file=sys.stderr if arguments.json else sys.stdout)
    if arguments.json:
        print(json.dumps([gap.figures() for gap in gaps], indent=2))
        return
    n_shown = 0
    for title, is_interstate in (("Interstates", True), ("Other roads", False)):
        if these := [gap for gap in gaps if gap.is_interstate == is_interstate]:
            shown = these if arguments.all else these[:_SHOWN]
            heading = title if any(gap.is_interstate for gap in gaps) else "Gap"
            print("", *format_table([(heading, *_HEADINGS), *map(_cells, shown)]), sep="\n")
            n_shown += len(shown)
    more = " (--all lists every one)" * (n_shown < len(gaps))
    print(f"\nGaps: {len(gaps):,}{more}, with {sum(g.trip_miles for g in gaps):,.0f} trip-miles.")
    print(f"Trip-miles are a gap's trips in the run times its miles beyond {rule.spacing_mi:g}.")
    if n_failed:
        n_in_gaps = sum(gap.failed_trips for gap in gaps)
        print(f"Trips with no station in reach: {n_failed:,}, of which {n_in_gaps:,} in these.")


def _cells(gap: "Gap") -> list[str]:
    miles = gap.length_m / METRES_PER_MILE
    figures = miles, gap.trips, gap.trip_miles, gap.failed_trips, gap.rerouted_trips
    return [printable(gap.name), *(f"{figure:,.0f}" for figure in figures)]
