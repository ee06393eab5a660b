"""A user's own pricing function: what it is shown, and what it may return."""

import functools
import traceback
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from evsched_mpi.congestion.assessment import Assessment
from evsched_mpi.congestion.history import Progress
from evsched_mpi.model.inputs import Floats
from evsched_mpi.model.units import HOURS_PER_DAY, SECONDS_PER_DAY, SECONDS_PER_HOUR
from evsched_mpi.parallel.held import Held
from evsched_mpi.prepare.preparation import Catalogue
from evsched_mpi.scenario import Scenario
from evsched_mpi.schedule.job import Job
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.wording import listed, printable

Pricing = Callable[["LatestRound"], Any]

_DAYS_AFTER_LAST_DEPARTURE = 3
_MOST_USD = 1e30  # The planner adds them up in single precision.


class LatestRound:
    """What a pricing function is given. docs/python.md has the columns."""

    def __init__(
        self,
        job: Job,
        catalogue: Catalogue,
        progress: Progress,
        assessment: Assessment,
        sessions: np.ndarray,
        before_usd: Floats,
    ) -> None:
        import pandas as pd

        self._job, self._queues, self._sessions = job, assessment.queues, sessions
        self._site = site = catalogue.sites.of_station
        self._n_hours = _hours_in(job)
        stations = catalogue.inputs.stations
        self.iteration: int = progress.rounds[-1].iteration
        self.iterations = pd.DataFrame(progress.rounds)
        self.stations = pd.DataFrame(
            {
                "station_id": stations.station_id,
                "plugs": stations.plugs,
                "peak_overflow": assessment.overflow.peak[site],
                "overflow": assessment.overflow.total[site],
                "price_usd": before_usd.max(axis=1)[site],
                "site": site,
                **{name: getattr(stations, name) for name in ("network", "longitude", "latitude")},
                "state": catalogue.station_state.astype(str),
                "in_area": catalogue.area.has_station,
            }
        )

    @functools.cached_property
    def wait_s(self) -> Floats:
        """[station, hour]: the mean of the trips that arrive. Giving up counts as the limit."""
        served = self._queues.served_trips
        place = served["pool"], served["arrive_s"]
        total_s = self._totals(*place, served["wait_s"].clip(max=self._job.rules.patience_s))
        return (total_s / self._totals(*place, None).clip(min=1))[self._site]

    @functools.cached_property
    def occupancy(self) -> Floats:
        """[station, hour]: the mean number of trips' cars on a plug, if none had to wait."""
        pool, start_s = self._sessions["pool"], self._sessions["arrive_s"]

        def passed(time_s: Floats) -> Floats:
            """The mean number of these times that lie behind."""
            ahead = self._totals(pool, time_s, time_s / SECONDS_PER_HOUR % 1)
            return self._totals(pool, time_s, None).cumsum(axis=1) - ahead

        cars = passed(start_s) - passed(start_s + self._sessions["charge_s"])
        return cars.clip(min=0)[self._site]

    def _totals(self, pool: np.ndarray, time_s: Floats, amounts: Floats | None) -> np.ndarray:
        pools, width = self._job.pools, self._n_hours + 1  # The last column takes later hours.
        hour = np.minimum(time_s // SECONDS_PER_HOUR, self._n_hours).astype(int)
        cells = pools.site[pool].astype(int) * width + hour
        return np.bincount(cells, amounts, pools.n_sites * width).reshape(-1, width)[:, :-1]


def name_of_rule(pricing: Any, scenario: Scenario) -> str:
    """The function's name, or nothing if there is no function."""
    if pricing is None:
        return ""
    if not callable(pricing):
        raise InputError(f"pricing: give a function, not {type(pricing).__name__}.")
    if scenario.solver.method == "mip":
        raise InputError("pricing: solver.method mip sets no prices. Use solver.method exact.")
    if scenario.stops.path:
        raise InputError("pricing: the plans of stops.path are fixed. Leave out one of the two.")
    inner = pricing.func if isinstance(pricing, functools.partial) else pricing
    return printable(getattr(inner, "__name__", "") or type(inner).__name__)[:100]


def own_rule(
    pricing: Pricing | None,
    catalogue: Held[Catalogue],
    job: Job,
    progress: Progress,
    assessment: Assessment,
    before_usd: Floats,
) -> Floats:
    """A `penalties.PenaltyRule`, once it has the first two arguments."""
    sessions = job.world.gather(assessment.timed.sessions)

    def priced(held: Catalogue) -> Floats:
        assert pricing is not None
        latest = LatestRound(job, held, progress, assessment, sessions, before_usd)
        try:
            return _by_site(_dollars(_answer(pricing, latest), held, _hours_in(job)), held)
        except InputError as error:
            place = f"pricing: {job.pricing_name}, after round {progress.rounds[-1].iteration},"
            raise InputError(f"{place} {error}") from error.__cause__

    with job.log.phase("pricing"):
        answer = catalogue.derive(priced)
    return answer.value if job.world.is_root else before_usd


def _hours_in(job: Job) -> int:
    last_day = max(job.shard.last_departure_s // SECONDS_PER_DAY, job.scenario.demand.days - 1)
    return HOURS_PER_DAY * (int(last_day) + 1 + _DAYS_AFTER_LAST_DEPARTURE)


def _answer(pricing: Pricing, latest: LatestRound) -> Any:
    try:
        return pricing(latest)
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)[1:2]
        where = "".join(f" at {frame.filename}, line {frame.lineno}" for frame in frames)
        raise InputError(f"raised {type(error).__name__}{where}: {error}") from error


def _dollars(answer: Any, catalogue: Catalogue, n_hours: int) -> Floats:
    """[station, hour], or with one column."""
    ids = catalogue.inputs.stations.station_id
    wanted = (
        f"Return dollars in the shape ({len(ids)},) by station, ({len(ids)}, {n_hours}) by station "
        f"and hour, or ({len(ids)}, 24) for every day."
    )
    aligned = _in_order(answer, ids)
    try:
        if answer is None or np.iscomplexobj(aligned):
            raise TypeError
        usd = np.array(aligned, float)
    except (TypeError, ValueError):
        raise InputError(f"returned {type(answer).__name__}, not numbers. {wanted}") from None
    if usd.shape not in ((len(ids),), *((len(ids), n) for n in (n_hours, HOURS_PER_DAY))):
        raise InputError(f"returned the shape {usd.shape}. {wanted}")
    usd = usd[:, None] if usd.ndim == 1 else usd
    for row, hour in np.argwhere(~((usd >= 0) & (usd <= _MOST_USD)))[:1]:
        value = f"{usd[row, hour]:g}".replace("nan", "NaN")
        raise InputError(
            f"returned {value} for station {listed(ids[[row]])}. Give dollars from 0 to "
            f"{_MOST_USD:g}; for a discount, raise the other prices."
        )
    if usd.shape[1] == HOURS_PER_DAY:
        lag_h = np.rint(catalogue.clocks.station_lag_s / SECONDS_PER_HOUR).astype(int)
        usd = np.take_along_axis(usd, (np.arange(n_hours) - lag_h[:, None]) % HOURS_PER_DAY, axis=1)
    return usd[:, :1] if (usd == usd[:, :1]).all() else usd


def _in_order(answer: Any, ids: np.ndarray) -> Any:
    """pandas' labels are heeded: ids, or the rows of `stations`. An id left out costs nothing."""
    import pandas as pd

    if isinstance(answer, Mapping):
        answer = pd.Series(answer, dtype=object).rename_axis("station_id")
    if not isinstance(answer, pd.Series | pd.DataFrame):
        return answer
    are_ids = answer.index.name == "station_id"
    if not are_ids and len(answer) == len(ids) and answer.index.isin(range(len(ids))).all():
        labels = pd.RangeIndex(len(ids))
    elif are_ids or len(answer) == len(ids):
        labels = pd.Index(ids)
    else:
        return answer
    if len(wrong := answer.index[~answer.index.isin(labels) | answer.index.duplicated()]):
        raise InputError(
            f"returned the labels {listed(wrong, 3)}, which are unknown or repeated. "
            "Use station_id, or the index of its stations."
        )
    return answer.reindex(labels, fill_value=0)


def _by_site(usd: Floats, catalogue: Catalogue) -> Floats:
    """The stations of a site share a queue, and so the highest of their prices."""
    by_site = np.zeros((catalogue.sites.pools.n_sites, usd.shape[1]))
    np.maximum.at(by_site, catalogue.sites.of_station, usd)
    return by_site
