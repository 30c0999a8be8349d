"""Decodes and preprocesses a sensor's messages into a `Scan`."""
