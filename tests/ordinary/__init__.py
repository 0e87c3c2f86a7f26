"""Right solvers in the forms that people write, model-written, for counting false alarms."""
