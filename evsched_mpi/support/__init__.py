"""Errors, files, logging and draws: what every other folder needs."""
