"""Simulated scenes, and the metrics that score tracks against their truth."""
