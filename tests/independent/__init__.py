"""Solvers written from the papers in plain NumPy, and what the audit makes of them.

Only `bridge` and the tests import the project, so a mistake in it cannot confirm itself here.
"""
