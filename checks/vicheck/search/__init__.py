"""Checking claims on generated cases, and hunting for counterexamples."""
