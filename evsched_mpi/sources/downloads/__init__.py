"""How `evsched fetch` gets a file. Nothing else uses the network."""
