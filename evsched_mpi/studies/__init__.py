"""A folder for each question that is asked of runs."""
