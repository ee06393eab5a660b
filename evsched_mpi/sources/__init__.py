"""Every input. `reading.read_inputs` is the door, and each subject has a folder behind it."""
