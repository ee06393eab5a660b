"""A car's charging curve on one plug, as a table of T(s), the time from empty to the SoC s.

On each step of the curve the power is the least that the plug, the car and its battery allow, so T
is piecewise linear. Charging from a to b takes T(b) - T(a). The paper's Equation 6 has one step.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.jit import inlined, subroutine
from evsched_mpi.model.inputs import Floats, Rows
from evsched_mpi.model.schedule import Rules
from evsched_mpi.support.arrays import record_type

# On each step of a curve, the time to charge from empty is a straight line in the SoC.
_LINE = record_type(at_empty_s="f8", s_per_soc="f8")


class Battery(NamedTuple):
    model: int
    kws_per_soc: float  # Kilowatt-seconds.
    least_per_kw: float


class Curves(NamedTuple):
    lines: np.ndarray  # By step, like the next.
    ends_soc: Floats
    first_step: Rows  # By whole percent.


@subroutine
def new_curves(rules: Rules) -> Curves:
    first_step, step = np.empty(101, np.int32), 0
    for percent in range(101):
        while step + 1 < len(rules.curve_soc) and rules.curve_soc[step] <= percent:
            step += 1
        first_step[percent] = step
    ends_soc = np.empty(len(rules.curve_soc))
    for step in range(len(ends_soc)):
        ends_soc[step] = rules.curve_soc[step] if step + 1 < len(ends_soc) else np.inf
    return Curves(np.empty(len(ends_soc), _LINE), ends_soc, first_step)


@inlined
def plug_in(curves: Curves, battery: Battery, per_kw: float, rules: Rules) -> None:
    """Fill in this battery's curve on this plug."""
    at_empty_s = before = from_soc = 0.0
    for step in range(len(curves.lines)):
        slope = s_per_soc(battery, step, per_kw, rules)
        at_empty_s += from_soc * (before - slope)
        curves.lines[step].at_empty_s, curves.lines[step].s_per_soc = at_empty_s, slope
        before, from_soc = slope, rules.curve_soc[step]


@inlined
def charging_s(soc: float, curves: Curves) -> float:
    """The time to charge from empty to `soc`."""
    step = np.uint32(curves.first_step[np.uint32(min(int(soc), 100))])
    while soc > curves.ends_soc[step]:
        step = np.uint32(step + 1)
    line = curves.lines[step]
    return line.at_empty_s + soc * line.s_per_soc


@inlined
def s_per_soc(battery: Battery, step: int, plug_per_kw: float, rules: Rules) -> float:
    per_kw = max(plug_per_kw, battery.least_per_kw, rules.curve_per_kw[battery.model, step])
    return max(battery.kws_per_soc * per_kw, rules.curve_s_per_soc[battery.model, step])
