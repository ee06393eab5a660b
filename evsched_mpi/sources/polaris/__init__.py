"""What the readers of a POLARIS model's roads, stations and trips share."""
