"""List the stretches of travelled road that have no usable station, worst first."""

import argparse
import json
import sys
from typing import TYPE_CHECKING

from evsched_mpi.cli.options import add_result, typed
from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.scenario import values
from evsched_mpi.support.wording import printable

if TYPE_CHECKING:
    from evsched_mpi.studies.gaps.finding import Gap
    from evsched_mpi.studies.gaps.rule import GapRule

_SHOWN = 20
_HEADINGS = ("Miles", "Trips", "Trip-miles", "Trips lost", "Going around", "In the area")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result(parser)
    parser.add_argument("--all", action="store_true", help=f"list more than the worst {_SHOWN}")
    parser.add_argument("--json", action="store_true", help="print every gap as JSON")
    add_rule_options(parser)


def add_rule_options(parser: argparse.ArgumentParser, *, has_own_plugs: bool = False) -> None:
    rule = parser.add_argument_group("the sites that a road needs (default: the NEVI rule)")
    rule.add_argument("--spacing-mi", type=float, metavar="MI", help="the most miles apart (50)")
    rule.add_argument("--within-mi", type=float, metavar="MI", help="most miles off the road (1)")
    flags, words = ["--plugs", "--min-plugs"][has_own_plugs:], "fewest plugs at a site (4)"
    rule.add_argument(*flags, dest="min_plugs", type=int, metavar="N", help=words)
    rule.add_argument("--power-kw", type=float, metavar="KW", help="least power of a plug (150)")
    rule.add_argument(
        "--connector", type=str.lower, choices=("ccs", "any"), help="the plugs' connector (ccs)"
    )
    rule.add_argument(
        "--tesla-only", action="store_true", help="count Tesla-only sites; implies --connector any"
    )
    rule.add_argument("--rated-only", action="store_true", help="fail plugs with no rated power")
    rule.add_argument("--interstates", action="store_true", help="judge only the Interstates")
    rule.add_argument(
        "--roads",
        type=typed(values.words),
        metavar="NAMES",
        help="judge only these roads, or these too, such as I-70,US-50",
    )


def rule_of(arguments: argparse.Namespace) -> "GapRule":
    from evsched_mpi.studies.gaps.rule import GapRule

    given = vars(arguments) | {"plugs": arguments.min_plugs}
    return GapRule.of({name: given[name] for name in GapRule._fields if given[name] is not None})


def main(arguments: argparse.Namespace) -> None:
    from evsched_mpi.results.reader import open_file, scenario_in
    from evsched_mpi.results.summary_text import caveats, format_table
    from evsched_mpi.studies.gaps.finding import find_gaps
    from evsched_mpi.studies.gaps.rule import gap_notes, trip_miles_note

    rule = rule_of(arguments)
    with open_file(arguments.result) as file:
        gaps, n_failed = find_gaps(file, rule), file["links/failed_trips"][:].sum()
        summary, days = json.loads(file.attrs["summary"]), scenario_in(file).demand.days
        notes, has_area = [*caveats([summary]), *gap_notes(file, rule)], "study_area" in summary
    print(*notes, sep="\n", file=sys.stderr if arguments.json else sys.stdout)
    if arguments.json:
        print(json.dumps([gap.figures() for gap in gaps], indent=2))
        return
    n_shown = 0
    for title, is_interstate in (("Interstates", True), ("Other roads", False)):
        if these := [gap for gap in gaps if gap.is_interstate == is_interstate]:
            shown = these if arguments.all else these[:_SHOWN]
            heading = title if any(gap.is_interstate for gap in gaps) else "Gap"
            rows = [[heading, *_HEADINGS], *map(_cells, shown)]
            print("", *format_table([row[: None if has_area else -1] for row in rows]), sep="\n")
            n_shown += len(shown)
    more = " (--all lists every one)" * (n_shown < len(gaps))
    print(f"\nGaps: {len(gaps):,}{more}, with {sum(g.trip_miles for g in gaps):,.0f} trip-miles.")
    print(trip_miles_note(rule, days, has_area=has_area))
    if n_failed:
        n_in_gaps = sum(gap.failed_trips for gap in gaps)
        print(f"Trips with no station in reach: {n_failed:,}, of which {n_in_gaps:,} in these.")


def _cells(gap: "Gap") -> list[str]:
    miles = gap.length_m / METRES_PER_MILE
    figures = miles, gap.trips, gap.trip_miles, gap.failed_trips, gap.rerouted_trips
    return [printable(gap.name), *(f"{each:,.0f}" for each in figures), f"{gap.share_in_area:.0%}"]
