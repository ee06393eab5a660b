"""Print one trip's timetable."""

import argparse

from evsched_mpi.cli.options import add_result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result(parser)
    parser.add_argument("trip_id", metavar="TRIP_ID", help="an id in /vehicles/trip_id")


def main(arguments: argparse.Namespace) -> None:
    from evsched_mpi.results.itinerary import describe_trip
    from evsched_mpi.results.reader import open_file

    with open_file(arguments.result) as file:
        print(describe_trip(file, arguments.trip_id))
