"""Roads: GMNS, POLARIS and the built-in highways."""
