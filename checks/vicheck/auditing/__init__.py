"""The one audit, and what it says when a step is wrong."""
