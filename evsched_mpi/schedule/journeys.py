"""Between a car and its trips. Without journeys the two are the same, and nothing here has work.

Routes, nights and verdicts belong to trips. Plans and queues belong to cars: see `joining`.
"""

from dataclasses import replace

import numpy as np

from evsched_mpi.model.inputs import Flags, Floats
from evsched_mpi.model.schedule import Plans, Rules, Shard, Status, Stays, Timetable, Verdicts
from evsched_mpi.model.units import SECONDS_PER_HOUR
from evsched_mpi.scenario import Scenario
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.joining import Journeys, join
from evsched_mpi.schedule.pruning import carry_charge
from evsched_mpi.schedule.rests import with_rests
from evsched_mpi.support.arrays import offsets_of


def settled(trips: Shard, stays: Stays | None, rules: Rules, scenario: Scenario) -> Shard:
    """With its nights and departures. A later trip starts with the most charge that it could have.

    So a journey can be made exactly if each of its trips, taken alone, can.
    """
    if stays is None:
        return with_rests(trips, rules, scenario)
    cars, first = trips.cars, first_trips(stays.follows)
    cars = cars._replace(depart_s=stays.asked_s.copy(), start_soc=cars.start_soc[first])
    trips = with_rests(trips._replace(cars=cars), rules, scenario, stays)
    carry_charge(trips, rules, stays)
    return trips


def first_trips(follows: Flags) -> np.ndarray:
    """For each trip, its car's first."""
    return np.maximum.accumulate(np.arange(len(follows)) * ~follows)


def is_after(is_marked: Flags, stays: Stays | None) -> Flags:
    """Whether an earlier trip of the same car is marked."""
    if stays is None:
        return np.zeros(len(is_marked), bool)
    n_before = offsets_of(is_marked)[:-1]
    return n_before > n_before[first_trips(stays.follows)]


def end_at_failures(verdicts: Verdicts, stays: Stays | None) -> None:
    """Mark the trips that are not made because an earlier one was not."""
    status = verdicts.status
    is_left = is_after((status > Status.no_charge_needed) & (status != Status.took_petrol), stays)
    status[is_left] = Status.earlier_trip_failed
    is_left &= ~verdicts.rerouted
    verdicts.failed_link[is_left] = verdicts.failed_link_index[is_left] = -1
    verdicts.shortfall_kwh[is_left] = 0


def joined(job: Job, stays: Stays, is_driven: Flags) -> Job:
    """The job of cars that drive these of `job.trips`."""
    least_stay_s = job.scenario.drivers.stay_h[0] * SECONDS_PER_HOUR
    shard, journeys = join(job.trips, stays, is_driven, least_stay_s)
    return replace(job, shard=shard, journeys=journeys)


def mean_of_car(by_trip: Floats, journeys: Journeys | None) -> Floats:
    """For each trip, the mean over its car's."""
    if journeys is None:
        return by_trip
    return (np.bincount(journeys.car, by_trip) / np.diff(journeys.offsets))[journeys.car]


def plans_by_trip(plans: Plans, journeys: Journeys | None) -> Plans:
    if journeys is None:
        return plans
    # Each car's links are numbered apart from the others', so that one search serves all cars.
    car = np.repeat(np.arange(len(plans.offsets) - 1), np.diff(plans.offsets))
    stops = plans.stops.copy()
    starts = (journeys.car << 32) + journeys.first_link
    trip = starts.searchsorted((car << 32) + stops["link_index"], side="right") - 1
    stops["link_index"] -= journeys.first_link[trip].astype(np.int32)
    return Plans(offsets_of(np.bincount(trip, minlength=len(starts))), stops)


def plans_by_car(plans: Plans, journeys: Journeys | None) -> Plans:
    if journeys is None:
        return plans
    stops = plans.stops.copy()
    stops["link_index"] += journeys.first_link.repeat(np.diff(plans.offsets)).astype(np.int32)
    return Plans(plans.offsets[journeys.offsets], stops)


def as_driven(job: Job, timetable: Timetable) -> tuple[Shard, Timetable]:
    """The trips with the times and the charge at which they left, and the timetable by trip."""
    journeys, trips = job.journeys, job.trips
    if journeys is None:
        return trips, timetable
    is_stay, after = job.shard.rests.nights["is_stay"], np.flatnonzero(journeys.has_stay)
    stay, soc, cars = job.shard.rests.nights[is_stay], timetable.rest_soc[is_stay], trips.cars

    depart_s = cars.depart_s.copy()
    depart_s[after] += (timetable.rest_start_s[is_stay] - stay["wake_s"]).clip(min=0)
    start_soc = np.where(journeys.stays.follows, np.nan, cars.start_soc)
    start_soc[after] = np.where(stay["charges"], 100, soc)
    empty_at_m = timetable.empty_at_m[journeys.car]
    empty_at_m[after - 1] = stay["position_m"] + soc / 100 * cars.range_m[after]
    empty_at_m[after] -= stay["position_m"]

    start_s, rest_soc = np.full((2, len(trips.rests.nights)), np.nan)
    is_taken = journeys.is_joined.repeat(np.diff(trips.rests.offsets))
    start_s[is_taken] = timetable.rest_start_s[~is_stay]
    rest_soc[is_taken] = timetable.rest_soc[~is_stay]
    return (
        trips._replace(cars=cars._replace(depart_s=depart_s, start_soc=start_soc)),
        timetable._replace(rest_start_s=start_s, rest_soc=rest_soc, empty_at_m=empty_at_m),
    )


def handed_on(start_soc: Floats, end_soc: Floats, stays: Stays | None) -> Floats:
    """Each trip's charge at departure, which is NaN if its car never came."""
    if stays is None:
        return start_soc
    left_soc = np.roll(end_soc, 1)
    return np.where(stays.follows, left_soc.clip(100 * stays.charges, 100), start_soc)
