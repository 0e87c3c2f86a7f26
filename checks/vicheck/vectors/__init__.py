"""Regression vectors: single steps and projections at 50 digits, for any language."""
