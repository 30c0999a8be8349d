"""From a sensor's message to a `Scan`."""
