"""Turns messages into scans and tracks them, in the same way for the node and for recordings."""
