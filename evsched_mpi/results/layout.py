"""The result file's datasets, with their units and descriptions."""

import math

import h5py

from evsched_mpi.model.inputs import Connector
from evsched_mpi.model.schedule import Status

FORMAT_VERSION = 1  # New columns do not change it: see STAND_INS.

STATUS_TYPE = h5py.enum_dtype({status.name: status.value for status in Status}, basetype="u1")

_TIERS = {1: "fuel and time", 2: "tier 1, purchase and maintenance", 3: "tier 2 and the plugs"}
_IN_AREA = ("flag", "Whether it is in the study area; true everywhere without one")
_PLACE = {
    "longitude": ("degrees", "WGS 84; NaN if the roads have no known CRS"),
    "latitude": ("degrees", "WGS 84; NaN if the roads have no known CRS"),
    "x_m": ("m", "Easting in the run's projection"),
    "y_m": ("m", "Northing in the run's projection"),
}

COLUMNS: dict[str, dict[str, tuple[str, str]]] = {
    "vehicles": {
        "trip_id": ("id", "The trip"),
        "status": ("enum", "Whether the trip was scheduled, and if not, why"),
        "origin_node": ("row", "Row in /nodes"),
        "destination_node": ("row", "Row in /nodes"),
        "origin_state": ("text", "Postal code; empty if unknown"),
        "distance_m": ("m", "The route's length without detours; NaN if there is no route"),
        "drive_s": ("s", "The route's time without stops; NaN if there is no route"),
        "range_m": ("m", "How far a full battery goes at fleet.temperature_c and the rated speed"),
        "battery_kwh": ("kWh", "Battery capacity"),
        "start_soc": ("%", "Charge at departure; NaN if its car never came from its trip before"),
        "depart_s": ("s", "Departure"),
        "arrive_s": ("s", "Arrival, with all stops, waits and rests; NaN if the trip is not made"),
        "n_stops": ("count", "Charging stops"),
        "detour_m": ("m", "All detours, out and back"),
        "detour_s": ("s", "All detours, out and back"),
        "charge_s": ("s", "All time on a plug"),
        "wait_s": ("s", "All time in queues"),
        "energy_kwh": ("kWh", "All energy taken at stops"),
        "failed_link_index": ("index", "Where a trip fails on its first route or its plan, or -1"),
        "failed_link": ("row", "That link's row in /links, or -1"),
        "shortfall_kwh": ("kWh", "What it lacks there to reach its next station or end"),
        **{
            name.format(tier): ("USD", f"{who}: {what}; NaN if no EV sets off")
            for tier, what in _TIERS.items()
            for name, who in (
                ("petrol_tier{}_usd", "By petrol car"),
                ("ev_tier{}_usd", "By EV, with waiting"),
                ("ev_tier{}_no_wait_usd", "By EV, without waiting"),
            )
        },
        "model": ("text", "The car's model; empty without fleet.models"),
        "energy_m": ("m", "The range that the route takes, with hills but without detours"),
        "rerouted": ("flag", "Whether the trip fails on its first route and takes another"),
        "petrol_distance_m": ("m", "The first route's length, which a petrol car drives"),
        "petrol_drive_s": ("s", "The first route's time"),
        "n_rests": ("count", "Nights on the way"),
        "rest_s": ("s", "All rest"),
        "gave_up_station": ("row", "Row in /stations where the driver gave up, or -1"),
        "gave_up_s": ("s", "When the driver gave up, or NaN"),
        "margin_soc": ("%", "Points above the floor that the driver likes to keep"),
        "expected_delay_s": (
            "s",
            "The delay, before queues, by which the driver chose a car; NaN if there was no choice",
        ),
        "ferry_m": ("m", "The part of distance_m that is by ferry"),
        "petrol_ferry_m": ("m", "The part of petrol_distance_m that is by ferry"),
        "end_soc": ("%", "Charge on arrival; NaN if the trip is not made"),
        "paid_usd": ("USD", "All that is paid at stops"),
        "vehicle_id": ("id", "The car. It is the trip's own id if the demand names none"),
    },
    "stops": {
        "trip_id": ("id", "The trip"),
        "station_id": ("id", "The station"),
        "link_index": (
            "index",
            "From which link, counted from 0, the car leaves its route; -1: origin",
        ),
        "arrive_s": ("s", "Arrival at the station"),
        "start_s": ("s", "When the car gets a plug"),
        "end_s": ("s", "When it frees the plug"),
        "soc_in": ("%", "Charge on arrival at the station"),
        "soc_out": ("%", "Charge on leaving the station"),
        "energy_kwh": ("kWh", "Energy taken"),
        "detour_m": ("m", "From the route to the station, one way"),
        "route_m": ("m", "How far along the route"),
        "port_group": ("index", "Which of the station's groups in /ports served it, from 1"),
        "power_kw": ("kW", "What that port offers this car, which may take less"),
        "paid_usd": ("USD", "What the driver pays for the energy"),
    },
    "rests": {
        "trip_id": ("id", "The trip"),
        "start_s": ("s", "When the driver stops for the night"),
        "end_s": ("s", "When the driver leaves again"),
        "route_m": ("m", "How far along the route"),
        "charged": ("flag", "Whether the car charges to full overnight"),
        "soc_in": ("%", "Charge when the driver stops"),
    },
    "unmade_stops": {
        "trip_id": ("id", "A trip that was given up"),
        "stop": ("index", "This stop's place in the trip's plan, from 0"),
        "station_id": ("id", "The station at which it was planned"),
        "link_index": ("index", "As in /stops"),
        "route_m": ("m", "How far along the route"),
        "soc_out": ("%", "The charge that the car meant to leave with"),
    },
    "stations": {
        "station_id": ("id", "The station"),
        "name": ("text", "Its name, if the input has one"),
        "plugs": ("count", "Plugs installed"),
        "power_kw": ("kW", "The power of its fastest port in this run"),
        **_PLACE,
        "sessions": ("count", "Sessions served"),
        "energy_kwh": ("kWh", "Energy delivered"),
        "utilisation": (
            "ratio",
            "Plug time used over plug time in demand.days; above 1 is too much",
        ),
        "total_wait_s": ("s", "All waiting here"),
        "mean_wait_s": ("s", "Mean wait of a session; 0 if there is none"),
        "max_wait_s": ("s", "Longest wait"),
        "turned_away": ("count", "Trips given up here"),
        "working_plugs": ("count", "Plugs in service"),
        "local_utilisation": ("ratio", "The same as utilisation, for local drivers"),
        "connectors": ("text", "Of all its ports, parted by spaces; /ports has each one's"),
        "state": ("text", "Postal code; empty if unknown"),
        "town": ("text", "The town that it is in or near; empty if unknown"),
        "lag_s": ("s", "How far the local clock is behind the stored times"),
        "rated_kw": ("kW", "Its fastest port's power in the input; NaN if none"),
        "in_area": _IN_AREA,
        "local_sessions": ("count", "Local drivers served in demand.days"),
        "local_energy_kwh": ("kWh", "Energy delivered to them"),
        "local_waited": ("count", "Those of them who had to wait"),
        "local_turned_away": ("count", "Local drivers who found no plug here or nearby"),
        "network": ("text", "Who runs it, if the input says"),
        "peak_kw": ("kW", "The most delivered in any quarter-hour, local drivers included"),
        "paid_usd": ("USD", "What the trips pay here"),
        "local_paid_usd": ("USD", "What the local drivers pay here"),
    },
    "load": {
        "station_id": ("id", "The station"),
        "hour": ("h", "Of the day, by its own clock"),
        "mean_kw": ("kW", "Delivered in that hour of the mean day, local drivers included"),
        "peak_kw": ("kW", "The most in any quarter of that hour, on any day"),
    },
    "ports": {
        "station_id": ("id", "The station"),
        "port_group": ("index", "Its place among the station's groups, from 1, fastest first"),
        "plugs": ("count", "Ports installed. Each serves one car at a time"),
        "working_plugs": ("count", "Ports in service"),
        "power_kw": ("kW", "The power of each in this run, by its fastest cable"),
        "rated_kw": ("kW", "That power in the input; NaN if none"),
        "connectors": ("text", "The cables of each, parted by spaces; empty fits every car"),
        **{
            f"{each.name}_kw": ("kW", f"The rating of its {each.name} cable; NaN if there is none")
            for each in Connector
        },
        "tesla_only": ("flag", "Whether other makes are kept out"),
        "bank": ("index", "Groups with one number are at one site, and alike to this run's cars"),
        "sessions": ("count", "Sessions served"),
        "energy_kwh": ("kWh", "Energy delivered"),
        "utilisation": ("ratio", "As for a station"),
        "total_wait_s": ("s", "All the waiting of its sessions"),
        "turned_away": ("count", "Trips given up that would have liked these ports best"),
    },
    "iterations": {
        "iteration": ("index", "The round; 0 has no penalties"),
        "overflow": ("count", "Cars beyond the plugs if none waited, summed over sites and bins"),
        "overflowing_stations": ("count", "Sites with any overflow"),
        "replanned": ("count", "Cars planned again"),
        "moved": ("count", "Cars whose plan changed"),
        "detour_usd": ("USD", "Cost of all detour time"),
        "charging_usd": ("USD", "Cost of all time on a plug"),
        "wait_usd": ("USD", "Cost of all waiting, after a full queue simulation"),
        "total_usd": ("USD", "All the costs together, by which rounds are judged"),
        "seconds": ("s", "Wall time of the round"),
        "gave_up": ("count", "Trips given up"),
        "give_up_usd": ("USD", "Their cost"),
        "relative_gap": ("ratio", "What cars could save by planning again, over what they pay"),
        "slower_usd": ("USD", "The part of charging_usd that comes of being left a slower port"),
        "has_reservations": ("flag", "If so, the queues are not FIFO and have no relative gap"),
        "energy_usd": ("USD", "What the stops pay, if any station has its own price; or else 0"),
    },
    "prices": {
        "station_id": ("id", "The first station of a site"),
        "from_s": ("s", "These prices are for cars that arrive from this time ..."),
        "to_s": ("s", "... until this one. All are 0 at times that have no row"),
        "wait_s": ("s", "The wait that drivers expected"),
        "usd_per_plug_hour": ("USD/h", "The price of time on a plug"),
        "usd_per_stop": ("USD", "The penalty on a stop"),
    },
    "shadow_prices": {
        "station_id": ("id", "The first station of a site that has a price at any time"),
        "time_s": ("s", "A knot. The price is linear between knots, and 0 after the last"),
        "usd_per_plug_hour": ("USD/h", "The Lagrange multiplier of the site's plugs"),
    },
    "nodes": {"node_id": ("id", "The node"), **_PLACE, "in_area": _IN_AREA},
    "links": {
        "from_node": ("row", "Row in /nodes"),
        "to_node": ("row", "Row in /nodes"),
        "length_m": ("m", "Length"),
        "failed_trips": ("count", "Infeasible trips that fall short on this link"),
        "rerouted_trips": ("count", "Trips that fall short on this link and take another road"),
        "trips": ("count", "Trips whose route takes this link, whether or not they are made"),
        "ferry": ("flag", "Whether cars are carried"),
        "in_area": _IN_AREA,
        "name": ("text", "Its road, such as I-75; empty if unknown"),
        "facility_type": ("text", "Its class, in the input's words; empty if unknown"),
        "time_s": ("s", "Time to drive it"),
        "n_bends": ("count", "Points on its course between its ends. /bends has them in order"),
    },
    "turns": {
        "from_link": ("row", "Row in /links"),
        "to_link": ("row", "Row in /links"),
        "trips": ("count", "Trips whose route goes from the one into the other"),
    },
    "bends": _PLACE,
}

# Columns that older files lack, each with the column or the value that stands in for it.
STAND_INS: dict[str, dict[str, str | bytes | float]] = {
    "vehicles": {
        "model": b"",
        "energy_m": "distance_m",
        "rerouted": False,
        "petrol_distance_m": "distance_m",
        "petrol_drive_s": "drive_s",
        "n_rests": 0,
        "rest_s": 0.0,
        "gave_up_station": -1,
        "gave_up_s": math.nan,
        "margin_soc": 0.0,
        "expected_delay_s": math.nan,
        "ferry_m": 0.0,
        "petrol_ferry_m": 0.0,
        "end_soc": math.nan,
        "vehicle_id": "trip_id",
        "paid_usd": math.nan,
    },
    "stops": {"route_m": math.nan, "port_group": 1, "power_kw": math.nan, "paid_usd": math.nan},
    "rests": {"soc_in": math.nan},
    "stations": {
        "turned_away": 0,
        "working_plugs": "plugs",
        "local_utilisation": 0.0,
        "connectors": b"",
        "state": b"",
        "town": b"",
        "lag_s": 0.0,
        "rated_kw": math.nan,
        "in_area": True,
        "local_sessions": 0,
        "local_energy_kwh": 0.0,
        "local_waited": 0,
        "local_turned_away": 0,
        "network": b"",
        "peak_kw": math.nan,
        "paid_usd": math.nan,
        "local_paid_usd": math.nan,
    },
    "nodes": {"in_area": True},
    "iterations": {
        "gave_up": 0,
        "give_up_usd": 0.0,
        "relative_gap": math.nan,
        "slower_usd": 0.0,
        "has_reservations": False,
        "energy_usd": 0.0,
    },
    "links": {
        "rerouted_trips": 0,
        "trips": 0,
        "ferry": False,
        "in_area": True,
        "name": b"",
        "facility_type": b"",
        "time_s": math.nan,
        "n_bends": 0,
    },
}


def describe(dataset: h5py.Dataset) -> None:
    _, table, name = dataset.name.split("/")
    units, description = COLUMNS[table][name]
    dataset.attrs.update(units=units, description=description)
