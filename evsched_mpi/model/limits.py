"""The largest inputs accepted. Each is far above real use and below what would overflow."""

# Memory runs out first, and `prepare.memory` checks that. These two are numbered in 32 bits.
MAX_TRIPS = MAX_SESSIONS = 2_000_000_000
MAX_DEMAND_ROWS = 100_000_000
MAX_TRIPS_OF_A_CAR = 2_000
MAX_LINKS = 50_000_000
MAX_ZONES = 50_000  # Of a dense matrix.
MAX_STATIONS = 2_000_000
MAX_PLUGS_PER_STATION = 100_000
MAX_BANKS_PER_SITE = 32  # Kinds of port. Every session of a run gets a time for each power.
MAX_COUNTS = 1_000_000
MAX_CLOSURES = 1_000
MAX_MODELS = 10_000
MAX_DAYS = 3_660
MAX_FILE_BYTES = 16 * 2**30
MAX_DOWNLOAD_BYTES = 2 * 2**30

# The MIP's time grows exponentially, so these are close to real use.
MAX_MIP_TRIPS = 30
MAX_MIP_BINARIES = 10_000
FAR_FROM_ROADS_M = 10_000  # A trip's end that is farther gets a note.
