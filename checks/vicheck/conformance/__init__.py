"""Running someone else's solver on generated problems, and auditing each run."""
