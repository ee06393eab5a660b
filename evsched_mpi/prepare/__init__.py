"""From inputs to the shared instance: trips, their cars and clocks, sites and local drivers."""
