"""Puts the counted events in order, adds their times, and saves them in an SQLite store."""
