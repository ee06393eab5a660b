"""Checks that the roads lie where `fleet.month` has temperatures."""

from collections.abc import Iterator

import numpy as np

from evsched_mpi.model.inputs import Roads
from evsched_mpi.places.ground import normal_c
from evsched_mpi.scenario import Scenario
from evsched_mpi.support.errors import InputError


def month_notes(roads: Roads, scenario: Scenario) -> Iterator[str]:
    fleet = scenario.fleet
    if not fleet.month:
        return
    is_unknown = np.isnan(normal_c(roads.longitude, roads.latitude, fleet.month))[roads.to_node]
    if is_unknown.all():
        cause = "lie outside it" if roads.is_located else "have no CRS (roads.crs)"
        raise InputError(
            f"fleet.month has temperatures only for the contiguous US, and the roads {cause}. "
            "Use fleet.temperature_c instead."
        )
    if is_unknown.any():
        yield (
            f"fleet.month has no temperature for {is_unknown.sum():,} of the one-way links, which "
            "lie outside the contiguous US. They have that of fleet.temperature_c."
        )
    elif scenario.departs_from_default("fleet.temperature_c"):
        yield "fleet.temperature_c is not used, since fleet.month gives each place its own."
