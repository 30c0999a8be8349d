"""Keeps the events that counting gives: in order, with their times, and in an SQLite store."""
