"""Reads recordings, and writes results to files."""
