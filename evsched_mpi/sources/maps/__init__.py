"""Projections and polygons, for any subject."""
