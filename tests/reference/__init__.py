"""Tests of viref alone."""
