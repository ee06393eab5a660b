"""Ways along the roads: fastest routes, other routes, and from a road to a site."""
