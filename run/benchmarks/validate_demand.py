"""The calibrated demand beside NextGen NHTS 2022: its lengths, and Florida's flows."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from bokeh_sampledata import us_counties

from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.places.sphere import points_m
from evsched_mpi.prepare.trips import cohorts_of
from evsched_mpi.routing.fastest import fastest_paths
from evsched_mpi.routing.hierarchy import build_hierarchy
from evsched_mpi.scenario import scenario_from_dict
from evsched_mpi.sources.demand import builtin
from evsched_mpi.sources.reading import read_inputs

OBSERVED_PERCENT = {"100-150 miles": 38.1, "150-300 miles": 33.2, "over 300 miles": 28.6}

# The counties of NextGen's zones, model-labelled from the extract's names and centroids.
FLORIDA_COUNTIES = {
    "15980_FL": "Lee",
    "18880_FL": "Okaloosa, Walton",
    "19660_FL": "Flagler, Volusia",
    "23540_FL": "Alachua, Gilchrist",
    "26140_FL": "Citrus",
    "27260_FL": "Baker, Clay, Duval, Nassau, St. Johns",
    "29460_FL": "Polk",
    "33100_FL": "Broward, Miami-Dade, Monroe, Palm Beach",
    "34940_FL": "Collier",
    "35840_FL": "Manatee, Sarasota",
    "36100_FL": "Marion",
    "36740_FL": "Lake, Orange, Osceola, Seminole",
    "37340_FL": "Brevard",
    "37460_FL": "Bay, Gulf",
    "37860_FL": "Escambia, Santa Rosa",
    "38940_FL": "Martin, St. Lucie",
    "39460_FL": "Charlotte",
    "42680_FL": "Indian River",
    "42700_FL": "Highlands",
    "45220_FL": "Gadsden, Jefferson, Leon, Wakulla",
    "45300_FL": "Hernando, Hillsborough, Pasco, Pinellas",
    "45540_FL": "Sumter",
    "RFL1_FL": "DeSoto, Glades, Hardee, Hendry, Okeechobee",
    "RFL2_FL": "Union",
    "RFL3_FL": "Bradford, Columbia, Dixie, Hamilton, Lafayette, Levy, Madison, Putnam, Suwannee, "
    "Taylor",
    "RFL4_FL": "Calhoun, Franklin, Holmes, Jackson, Liberty, Washington",
}


def trip_lengths(scale: float = 0.05) -> dict[str, float]:
    """Percentages of one day's trips by the length of their fastest route.

    The model's decay with distance was chosen to match OBSERVED_PERCENT, so this shows a fit.
    """
    scenario = scenario_from_dict({"demand": {"model": "calibrated", "days": 1, "scale": scale}})
    inputs = read_inputs(scenario)
    trips, _ = cohorts_of(inputs.demand, scenario).expanded()
    n_links, links = fastest_paths(build_hierarchy(inputs.roads), trips.origin, trips.destination)
    trip = np.repeat(np.arange(len(n_links)), n_links)
    miles = np.bincount(trip, inputs.roads.length_m[links], len(n_links)) / METRES_PER_MILE
    percent = 100 * np.histogram(miles, [0, 100, 150, 300, np.inf])[0] / len(miles)
    figures = dict(zip(["under 100 miles", *OBSERVED_PERCENT], percent.tolist(), strict=True))
    figures |= {f"over {far:,} miles": 100 * (miles > far).mean() for far in (500, 1000)}
    return figures | {"mean miles": float(miles.mean()), "trips routed": len(miles)}


def florida_flows(extract: Path) -> dict[str, float]:
    """The model against real flows that it was not fitted to, with no scaling.

    The extract has trips of every length, so only zones 100 miles or more apart are compared.
    """
    real = pd.read_csv(extract).set_index(["origin_zone_id", "destination_zone_id"])
    zones, flows = florida_zones(), builtin.flow_table("calibrated")
    flows = flows[(flows["o_state"] == "FL") & (flows["d_state"] == "FL")]
    tree = shapely.STRtree(zones.to_numpy())
    ends = [
        zones.index[tree.nearest(shapely.points(flows[[f"{end}_longitude", f"{end}_latitude"]]))]
        for end in "od"
    ]
    origins_m, destinations_m = (
        points_m(pd.DataFrame({"longitude": real[f"{end}_x"], "latitude": real[f"{end}_y"]}))
        for end in "od"
    )
    is_far = np.linalg.norm(origins_m - destinations_m, axis=1) >= 100 * METRES_PER_MILE
    observed = real["mode_vehicle"][is_far]
    ours = flows.groupby(ends)["volume"].sum().reindex(observed.index, fill_value=0)
    is_close = (ours <= 2 * observed) & (observed <= 2 * ours)
    shared = np.minimum(ours / ours.sum(), observed / observed.sum())
    return {
        "pairs of zones": len(observed),
        "observed person trips a year": float(observed.sum()),
        "our person trips a year": float(ours.sum()),
        "rank correlation": float(ours.corr(observed, method="spearman")),
        "percent of the pattern in common": float(100 * shared.sum()),
        "percent of trips in pairs within a factor of 2": float(
            100 * observed[is_close].sum() / observed.sum()
        ),
    }


def florida_zones() -> pd.Series:
    """Each zone's polygon, by id."""
    counties = {c["name"]: c["geometry"] for c in us_counties.records() if c["state_fips"] == "12"}
    return pd.Series(
        {
            zone: shapely.union_all([counties[name] for name in names.split(", ")])
            for zone, names in FLORIDA_COUNTIES.items()
        }
    )
