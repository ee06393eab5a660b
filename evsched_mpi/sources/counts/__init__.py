"""Traffic counts: `table` reads them, and `matching` finds the links that they were taken on."""
