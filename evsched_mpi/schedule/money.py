"""What stops cost. The planner, the rounds, the MIP, the tiers and the siting all ask here.

    cost = C_detour (detour time) + C_charging (time on plugs) + C_wait (waiting)
           + the energy at its tariff + C_give_up (trips given up)

The paper's Equation 1 has the detours and the waiting. A session pays for all its energy at the
price of the hour in which it plugs in.
"""

from typing import Any, NamedTuple

import numpy as np

from evsched_mpi.compiling.jit import inlined, kernel
from evsched_mpi.model.inputs import Floats, Rows
from evsched_mpi.model.schedule import Rules
from evsched_mpi.model.units import HOURS_PER_DAY, SECONDS_PER_HOUR
from evsched_mpi.scenario import Scenario


class Costs(NamedTuple):
    """Dollars. Each is a number, an array, or an expression of the MIP."""

    detour: Any
    charging: Any
    waiting: Any
    energy: Any
    giving_up: Any

    @property
    def total(self) -> Any:
        return self.detour + self.charging + self.waiting + self.energy + self.giving_up


class TimeValues(NamedTuple):
    """Dollars for a second of each kind of time, or for an hour, and for a trip given up."""

    detour: float
    charging: float
    waiting: float
    giving_up: float

    @classmethod
    def of_a_second(cls, rules: Rules) -> "TimeValues":
        rates = rules.detour_usd_per_s, rules.charging_usd_per_s, rules.wait_usd_per_s
        return cls(*rates, rules.give_up_usd)

    @classmethod
    def of_an_hour(cls, scenario: Scenario) -> "TimeValues":
        costs = scenario.costs
        rates = costs.detour_per_hour, costs.charging_per_hour, costs.wait_per_hour
        return cls(*rates, costs.give_up)

    def costs(
        self,
        *,
        detour: Any = 0.0,
        charging: Any = 0.0,
        waiting: Any = 0.0,
        energy_usd: Any = 0.0,
        n_gave_up: Any = 0,
    ) -> Costs:
        times_usd = detour * self.detour, charging * self.charging, waiting * self.waiting
        return Costs(*times_usd, energy_usd, n_gave_up * self.giving_up)


@inlined
def detour_usd(detour_m: float, rules: Rules) -> float:
    """Out and back."""
    return detour_m * (2 * rules.detour_s_per_m * rules.detour_usd_per_s)


@inlined
def usd_per_kwh_at(start_s: float, tariff: np.record) -> float:
    return tariff.usd_per_kwh[int(start_s / SECONDS_PER_HOUR) % HOURS_PER_DAY]


@kernel
def paid_usd(energy_kwh: Floats, start_s: Floats, tariff: Rows, tariffs: np.ndarray) -> Floats:
    """What each session pays. `tariff` is its row of `tariffs`."""
    paid = np.empty(len(energy_kwh))
    for row in range(len(paid)):
        paid[row] = energy_kwh[row] * usd_per_kwh_at(start_s[row], tariffs[tariff[row]])
    return paid
