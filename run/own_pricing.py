"""Two pricing rules of one's own, on any number of ranks.

Run it as: mpirun -n 2 python run/own_pricing.py inputs/demo.yaml
"""

import sys

import numpy as np
from mpi4py import MPI

import evsched_mpi


def peak(latest):
    """The paper's rule: $10 for each car too many, doubled whenever overflow stalls."""
    overflow = latest.iterations.overflow.to_numpy()[2:]
    n_stalls = np.sum(-np.diff(overflow) < 0.01 * overflow[:-1])
    stations = latest.stations
    fresh_usd = 10 * 2.0**n_stalls * stations.peak_overflow
    return fresh_usd.where(stations.peak_overflow > 0, stations.price_usd)


def surge(latest):
    """$5 for each car beyond the plugs, hour by hour."""
    return 5 * (latest.occupancy - latest.stations[["plugs"]].to_numpy()).clip(min=0)


if __name__ == "__main__":
    # Under `peak`, a rule replaces the paper's penalties. Under `hourly`, it adds to our prices.
    for rule, method in ((peak, "peak"), (surge, "hourly")):
        output = f"results/{rule.__name__}.h5"
        result = evsched_mpi.run(
            sys.argv[1],
            {"congestion.method": method},
            pricing=rule,
            comm=MPI.COMM_WORLD,
            output=output,
            quiet=True,
        )
        if MPI.COMM_WORLD.rank == 0:
            summary = result.summary
            print(f"{summary['pricing']}: a mean wait of {summary['mean_wait_min']:.1f} min")
