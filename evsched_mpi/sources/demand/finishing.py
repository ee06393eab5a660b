"""The last steps for demand of any format: states, period, limits and a fixed order."""

from dataclasses import fields, replace

import numpy as np

from evsched_mpi.model.inputs import Flags, Flows, States, Trips
from evsched_mpi.model.limits import MAX_TRIPS
from evsched_mpi.scenario import Scenario
from evsched_mpi.sources.demand.multiples import expected_trips
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import Notes, counted, listed

_VERY_MANY_TRIPS = 100_000_000


def finish_flows(flows: Flows, scenario: Scenario, notes: Notes) -> Flows:
    """From volumes as the file has them to cars over `demand.days`, a row for each pair."""
    settings = scenario.demand
    excluded = is_excluded(flows.origin_state, flows.destination_state, scenario)
    _note_excluded(flows.volume[excluded].sum(), flows.volume.sum(), scenario, notes)
    kept = np.flatnonzero(~excluded & (flows.volume > 0))
    states = (each.view(">u2") for each in (flows.origin_state, flows.destination_state))
    columns = [each[kept] for each in (flows.origin, flows.destination, *states)]
    # Sorting by volume too fixes the order of the sums, and so their last digit.
    order = np.lexsort((flows.volume[kept], *columns[::-1]))
    columns, rows = [column[order] for column in columns], kept[order]
    is_first = np.ones(len(order), bool)
    is_first[1:] = np.any([column[1:] != column[:-1] for column in columns], axis=0)
    volume = np.add.reduceat(flows.volume[rows], np.flatnonzero(is_first))
    periods = settings.days / (settings.period_days or settings.days)
    volume *= periods / (settings.persons_per_car or 1)
    _refuse_if_none(len(volume), scenario, notes)
    if settings.path and settings.period_days is None:
        notes.append(
            f"demand: the volumes are taken to cover {counted(settings.days, 'day')}. "
            "If they are one day's or a year's, set demand.period_days."
        )
    pairs = {name: column[rows[is_first]] for name, column in vars(flows).items()}
    return Flows(**pairs | {"volume": volume})


def finish_trips(trips: Trips, scenario: Scenario, notes: Notes) -> Trips:
    """From trips with distinct ids, in any order, to those of the scenario in id order."""
    settings = scenario.demand
    if settings.period_days not in (None, settings.days) or (settings.persons_per_car or 1) != 1:
        raise InputError(
            f"{settings.path}: it lists single trips, and demand.period_days and "
            "demand.persons_per_car apply only to flows. Use demand.days and demand.scale."
        )
    excluded = is_excluded(trips.origin_state, trips.destination_state, scenario)
    _note_excluded(excluded.sum(), len(excluded), scenario, notes)
    order = np.argsort(trips.trip_id, kind="stable")
    order = order[~excluded[order]]
    _refuse_if_none(len(order), scenario, notes)
    columns = {field.name: getattr(trips, field.name) for field in fields(trips)}
    ordered: dict = {name: c[order] for name, c in columns.items() if isinstance(c, np.ndarray)}
    return replace(trips, **ordered)


def refuse_if_most(
    count: float, total: float, reason: str, remedy: str, scenario: Scenario
) -> None:
    """To leave out most of a file is more likely a misreading than what its author meant."""
    if count > total / 2:
        raise InputError(
            f"{scenario.demand.path}: {count:,.0f} of its {counted(total, 'trip')} have an end "
            f"{reason}. {remedy}"
        )


def check_trip_count(demand: Flows | Trips, scenario: Scenario, notes: Notes) -> None:
    """So many trips in a file more often mean a wrong unit than a cluster to run them on."""
    settings, count = scenario.demand, expected_trips(demand, scenario)
    found = (
        f"{settings.path or 'the built-in demand'}: {count:,.0f} trips in "
        f"{counted(settings.days, 'day')} at demand.scale {settings.scale:g}"
    )
    remedies = (
        "If the volumes cover another period, set demand.period_days (365 for a year); if they "
        "count people, set demand.persons_per_car; if they are all cars, set demand.ev_share; or "
        "lower demand.days, demand.ev_growth or demand.scale."
    )
    if count > MAX_TRIPS:
        raise InputError(f"{found} are over the limit of {MAX_TRIPS:,}. {remedies}")
    if settings.path and count > _VERY_MANY_TRIPS * max(settings.scale, 1):
        notes.append(f"{found} are very many. {remedies}")


def _refuse_if_none(count: int, scenario: Scenario, notes: Notes) -> None:
    if count == 0:
        name = scenario.demand.path or "the built-in demand"
        reasons = "".join(f" {note}" for note in notes if note.startswith("demand: left out"))
        raise InputError(f"{name}: no trips to schedule. Give demand with at least one.{reasons}")


def is_excluded(origin_state: States, destination_state: States, scenario: Scenario) -> Flags:
    states = np.array(scenario.exclude_states, "S2")
    return np.isin(origin_state, states) | np.isin(destination_state, states)


def _note_excluded(count: float, total: float, scenario: Scenario, notes: Notes) -> None:
    if count:
        states = listed(scenario.exclude_states)
        # A model of Hawaii should not lose its trips to a default.
        if scenario.exclude_states == Scenario().exclude_states and count > 0.9 * total:
            remedy = "To keep them, set exclude_states to []."
            refuse_if_most(count, total, f"in {states}", remedy, scenario)
        notes.append(f"demand: left out {counted(count, 'trip')} with an end in {states}.")
