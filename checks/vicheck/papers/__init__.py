"""Findings about the papers themselves: errata and experiments."""
