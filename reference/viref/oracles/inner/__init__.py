"""Solvers for the subproblems that arise inside the methods."""
