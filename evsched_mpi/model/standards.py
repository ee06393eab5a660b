"""What counts as one site, and the corridor rule of the US NEVI programme."""

ONE_SITE_M = 100.0  # Some networks list each cabinet as a station.
NEVI_SPACING_MI, NEVI_PLUGS, NEVI_KW = 50.0, 4, 150.0
