"""Draws docs/images/trip.png: a made-up trip, as evsched plans it in the paper's model.

Run it from the checkout as: python -m run.draw_trip
"""

import tempfile
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from evsched_mpi.report.figures.style import BLUE, GREEN, MUTED, RED, STYLE
from tests.worlds import CAR, LINK_M, MILE_M, Study

N_LINKS, LINK_MI, START_SOC, FLOOR, CEILING = 14, 25, 75, 20, 80
DETOUR_MI = {2: 4, 4: 2, 5: 9, 8: 7, 9: 3, 11: 1}  # By link end, one way.
SOC_PER_MI = 100 / CAR["range_mi"]


def planned_stops():
    with tempfile.TemporaryDirectory() as folder:
        study = Study(Path(folder)).write(
            [(LINK_M * node, 1.5e6) for node in range(N_LINKS + 1)],
            [(node, node + 1, LINK_M) for node in range(N_LINKS)],
            [{"plugs": 1, "x": LINK_M * n, "y": 1.5e6 + MILE_M * d} for n, d in DETOUR_MI.items()],
            [CAR | {"o_node_id": 0, "d_node_id": N_LINKS, "start_soc": START_SOC}],
        )
        return study.run().stops


def draw(stops):
    figure = Figure((7.5, 4.2))
    charge, road = figure.subplots(2, sharex=True, height_ratios=(2.2, 1))
    miles, soc, end_mi = [0], [START_SOC], N_LINKS * LINK_MI
    for stop in stops.itertuples():
        at_mi, detour_soc = stop.route_m / MILE_M, stop.detour_m / MILE_M * SOC_PER_MI
        miles += [at_mi] * 2
        soc += [stop.soc_in + detour_soc, stop.soc_out - detour_soc]
        charge.plot([at_mi] * 2, [stop.soc_in, stop.soc_out], color=GREEN, lw=4, zorder=3)
        charge.text(at_mi + 4, 40, f"Stop:\n{stop.energy_kwh:.0f} kWh", color=GREEN)
    charge.plot([*miles, end_mi], [*soc, soc[-1] - (end_mi - miles[-1]) * SOC_PER_MI], color=BLUE)
    for level, name, colour in ((FLOOR, "Floor", RED), (CEILING, "Ceiling", MUTED)):
        charge.axhline(level, color=colour, ls="--", lw=1)
        charge.text(0, level + 2, name, color=colour)
    charge.set(ylim=(10, 90), ylabel="State of charge, %", title="A trip and its stops")

    road.plot(range(0, end_mi + 1, LINK_MI), [0] * (N_LINKS + 1), "|-", color=BLUE, ms=8)
    for node, detour_mi in DETOUR_MI.items():
        is_taken = node - 1 in stops.link_index.tolist()
        style = {"color": GREEN, "ls": "-"} if is_taken else {"color": MUTED, "ls": ":"}
        road.plot([node * LINK_MI] * 2, [0, detour_mi], marker="s", markevery=[1], **style)
    road.text(end_mi, 7, "Squares are stations.\nThe green ones are used.", ha="right", color=MUTED)
    road.set(ylim=(-1, 11), ylabel="Detour, miles")
    road.set_xlabel("Miles along the route. Each tick on the line is the end of a link.")
    figure.savefig("docs/images/trip.png", dpi=130)


if __name__ == "__main__":
    with matplotlib.rc_context(STYLE):
        draw(planned_stops())
