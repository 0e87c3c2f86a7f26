"""A module for each command, imported only when it is run. Its `run` returns the exit status."""
