"""The registry of methods, lazy iteration, stopping and statuses."""
