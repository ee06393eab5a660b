"""What the fleet's plans cost once the cars meet: the paper's Equation 1, with FIFO waits.

`schedule.money` has the terms. The paper's text calls w waiting, and we follow the text, though its
notation defines w by time on the plug. The Allreduce of occupancy gives the overflow, and rank 0
gathers sessions and runs the queues to find the waits.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from evsched_mpi.congestion.occupancy import Overflow, site_overflow
from evsched_mpi.congestion.queues import Queues, run_queues
from evsched_mpi.model.inputs import Floats
from evsched_mpi.model.limits import MAX_SESSIONS
from evsched_mpi.model.schedule import Plans
from evsched_mpi.parallel.threads import count_idle_cores
from evsched_mpi.parallel.world import World
from evsched_mpi.schedule.job import Job
from evsched_mpi.schedule.money import Costs, TimeValues, paid_usd
from evsched_mpi.schedule.timed_plans import TimedPlans, timed_plans_of
from evsched_mpi.support.arrays import entries_of
from evsched_mpi.support.errors import AgreedInputError

_PARTS_OF_A_DOLLAR = 1e6  # Whole numbers add up alike in any order.


@dataclass(frozen=True)
class Assessment:
    """The overflow and the costs are the whole fleet's, and the same on every rank."""

    timed: TimedPlans  # This rank's, like the next.
    order: Floats | None
    overflow: Overflow
    sent: np.ndarray  # This rank's sessions that went to rank 0, in the order sent.
    queues: Queues  # Empty except on rank 0.
    costs: Costs  # A trip given up counts with all its planned stops, so giving up saves nothing.
    slower_usd: float  # The part of `costs.charging` that is due to getting a slower port.
    gave_up: int


class Arrivals(NamedTuple):
    """On rank 0, what `run_queues` takes, and what the sessions buy."""

    sessions: np.ndarray
    rested_s: Floats | None = None
    slower_s: Floats | None = None
    order: Floats | None = None
    energy_kwh: Floats | None = None  # Only for the tariffs.


def assess_plans(job: Job, plans: Plans, order: Floats | None = None) -> Assessment:
    with job.log.phase("replay"):
        timed = timed_plans_of(job, plans)
    return assess(job, timed, order)


def assess(job: Job, timed: TimedPlans, order: Floats | None = None) -> Assessment:
    """Measure the overflow and run the queues. All ranks call this together.

    `order` is each session's place in its queue. Without it, the queues are FIFO.
    """
    world, rules = job.world, job.rules
    has_locals, n_sessions = world.sum([int(job.local_drivers is not None), len(timed.sessions)])
    if n_sessions > MAX_SESSIONS:
        raise AgreedInputError(
            f"The trips make {n_sessions:,} stops, over the limit of {MAX_SESSIONS:,}. "
            "Lower demand.scale or demand.days."
        )
    overflow, detour_s, charge_s = _occupancy(job, timed)
    # The paper queues cars only at the stations that overflow, as the `else` branch does. But a
    # wait that carries forward can overfill a site that was fine. Finding those sites takes several
    # simulations and ends with nearly all sessions anyway, so rank 0 gathers them all at once.
    are_linked = job.scenario.congestion.carry_waits or rules.patience_s < np.inf
    has_mixed_ports = job.pools.share_banks or job.pools.have_slower_ports
    with job.log.phase("messages"):
        if has_locals or are_linked or has_mixed_ports or len(rules.tariffs):
            sent, arrivals = gather_arrivals(job, timed)
        else:
            sent = np.flatnonzero(overflow.peak[timed.sessions["pool"]])
            arrivals = Arrivals(world.gather(timed.sessions[sent]))
        if order is not None:
            arrivals = arrivals._replace(order=world.gather(order[sent]))
    with job.log.phase("queues"):
        queues = queues_of(job, arrivals)

    totals = queues.total_wait_s, queues.total_slower_s, queues.n_gave_up
    wait_s, slowed_s, n_gave_up, bill_usd = world.share(
        (*totals, energy_usd(job, arrivals, queues))
    )
    values = TimeValues.of_a_second(rules)
    costs = values.costs(
        detour=detour_s,
        charging=charge_s + slowed_s,
        waiting=wait_s,
        energy_usd=bill_usd,
        n_gave_up=n_gave_up,
    )
    slower_usd = values.costs(charging=slowed_s).total
    return Assessment(timed, order, overflow, sent, queues, costs, slower_usd, n_gave_up)


def energy_usd(job: Job, arrivals: Arrivals, queues: Queues) -> float:
    """What the sessions pay, each at the hour when it got its plug, or else was to get it."""
    if arrivals.energy_kwh is None or len(arrivals.sessions) == 0:
        return 0.0
    start_s, served = arrivals.sessions["arrive_s"].copy(), queues.served_trips
    served = served[served["wait_s"] < np.inf]
    start_s[served["session"]] = served["arrive_s"] + served["wait_s"]
    tariff = job.shard.network.tariff[arrivals.sessions["pool"]]
    paid = paid_usd(arrivals.energy_kwh, start_s, tariff, job.rules.tariffs)
    return int(np.rint(paid * _PARTS_OF_A_DOLLAR).astype(np.int64).sum()) / _PARTS_OF_A_DOLLAR


class Service(NamedTuple):
    """The queues' outcome for each of one rank's stops. See `Queues`."""

    wait_s: Floats
    choice: np.ndarray
    slower_s: Floats
    visits: np.ndarray  # Of rank 0's local drivers.


def service_of(job: Job, assessment: Assessment) -> Service:
    queues, own = assessment.queues, partial(own_part, job.world, assessment)
    wait_s = own(queues.wait_s)
    slower_s = own(queues.slower_s) if job.pools.have_slower_ports else np.zeros(len(wait_s))
    return Service(wait_s, own(queues.choice), slower_s, queues.visits)


def own_part(world: World, assessment: Assessment, by_arrival: np.ndarray) -> np.ndarray:
    """Scatter a value for each gathered session back to its rank. Sessions not sent get 0."""
    own = np.zeros(len(assessment.timed.sessions), by_arrival.dtype)
    own[assessment.sent] = world.scatter(by_arrival, len(assessment.sent))
    return own


def _occupancy(job: Job, timed: TimedPlans) -> tuple[Overflow, float, float]:
    """The whole fleet's overflow, and its seconds on detours and on plugs."""
    world, rules, sessions = job.world, job.rules, timed.sessions
    with job.log.phase("occupancy"):
        detour_s = 2 * world.total(timed.detour_m) * rules.detour_s_per_m
        charge_s = world.total(sessions["charge_s"]) if rules.charging_usd_per_s else 0.0
        overflow = site_overflow(world, sessions, job.pools, job.scenario.congestion.bin_s)
        return overflow, detour_s, charge_s


def gather_arrivals(job: Job, timed: TimedPlans) -> tuple[np.ndarray, Arrivals]:
    """The rows of this rank's sessions in the order sent, and on rank 0 every rank's sessions."""
    # In order of departure, the cars on the road at one time fit in rank 0's cache.
    world, sent = job.world, entries_of(timed.offsets, job.cars_by_departure)
    sessions, rested_s, slower_s = world.gather(timed.sessions.take(sent)), None, None
    if world.sum(len(timed.rested_s)):
        own_s = timed.rested_s[sent] if len(timed.rested_s) else np.zeros(len(sent))
        rested_s = world.gather(own_s)
    if job.pools.have_slower_ports:
        slower_s = world.gather(timed.slower_s[sent].ravel())
        slower_s = slower_s.reshape(len(sessions), timed.slower_s.shape[1])
    energy_kwh = world.gather(timed.energy_kwh[sent]) if len(job.rules.tariffs) else None
    return sent, Arrivals(sessions, rested_s, slower_s, energy_kwh=energy_kwh)


def queues_of(job: Job, arrivals: Arrivals) -> Queues:
    return run_queues(
        arrivals.sessions,
        job.pools,
        carry_waits=job.scenario.congestion.carry_waits,
        patience_s=job.rules.patience_s,
        rested_s=arrivals.rested_s,
        slower_s=arrivals.slower_s,
        order=arrivals.order,
        local_drivers=job.local_drivers,
        n_cores=count_idle_cores(job.world.host.size),
    )
