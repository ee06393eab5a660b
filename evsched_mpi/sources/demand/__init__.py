"""Demand: its formats, the built-in flows, and the download."""
