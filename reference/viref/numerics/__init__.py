"""Arithmetics, constants, numerals, linear algebra, and calls into a user's code."""
