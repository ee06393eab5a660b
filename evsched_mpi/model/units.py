"""Conversions. Inside the program lengths are metres, times seconds and charge percent."""

METRES_PER_MILE = 1609.344
METRES_PER_FOOT = 0.3048
SECONDS_PER_HOUR = 3600.0
SECONDS_PER_DAY = 86400.0
WEEKS_PER_YEAR = 52
MPS_PER_MPH = METRES_PER_MILE / SECONDS_PER_HOUR
