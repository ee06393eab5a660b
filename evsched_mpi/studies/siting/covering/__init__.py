"""Chooses the sites that let the most trips keep to their first routes, and bounds the best."""
