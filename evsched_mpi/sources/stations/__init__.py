"""Stations: their formats, the built-in ones, and the download."""
