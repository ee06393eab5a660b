"""Which drivers take the EV, and which take the petrol car that their household also has.

P(EV) = 2 ^ (-delay / halving time), where the delay is what the EV's plan adds to the trip before
any queue. For a journey it is the mean delay of its trips, and the driver chooses once for all.
This is an assumption of the realistic preset, and no part of the paper.
"""

import numpy as np

from evsched_mpi.compiling.arrays import row_sums
from evsched_mpi.model.inputs import Floats
from evsched_mpi.model.schedule import Plans, Rules, Status, Timetable, Verdicts
from evsched_mpi.model.units import SECONDS_PER_HOUR
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.journeys import mean_of_car, plans_by_car, plans_by_trip
from evsched_mpi.schedule.plans import only_of
from evsched_mpi.schedule.replay import replay
from evsched_mpi.support.draws import uniform


def probability_of_ev(delay_s: Floats, halving_h: float) -> Floats:
    return 0.5 ** (delay_s / (halving_h * SECONDS_PER_HOUR))


def stop_times_s(timetable: Timetable, rules: Rules) -> tuple[Floats, Floats]:
    """The two parts of each stop's delay: its detour, and its time on the plug."""
    return 2 * timetable.detour_m * rules.detour_s_per_m, timetable.sessions["charge_s"].copy()


def choose_cars(
    job: Job, verdicts: Verdicts, plans: Plans, halving_h: float, n_choosing: int
) -> Plans:
    """The plans of those who take the EV. The others are marked in `verdicts`.

    Only the run's first `n_choosing` trips have a choice. Scenarios share common random numbers,
    so a shorter delay never turns a driver to petrol.
    """
    stop_s = np.add(*stop_times_s(replay(job.shard, job.rules, plans), job.rules))
    plans = plans_by_trip(plans, job.journeys)
    delay_s = row_sums(plans.offsets, stop_s) + verdicts.drive_s - verdicts.petrol_drive_s
    chooses = (verdicts.status <= Status.no_charge_needed) & (job.trips.cars.trip < n_choosing)
    delay_s = np.where(chooses, delay_s.clip(min=0), np.nan)
    verdicts.expected_delay_s[:] = mean_of_car(delay_s, job.journeys)

    probability = probability_of_ev(verdicts.expected_delay_s, halving_h)
    takes_petrol = uniform(job.scenario.seed, "car choice", job.trips.cars.key) >= probability
    verdicts.status[takes_petrol] = Status.took_petrol
    job.log.say(f"{job.world.sum(takes_petrol.sum()):,} drivers take the gasoline car")
    return plans_by_car(only_of(plans, ~takes_petrol), job.journeys)
