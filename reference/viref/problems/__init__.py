"""Operators, kernels, the three kinds of problem, and the catalogue."""
